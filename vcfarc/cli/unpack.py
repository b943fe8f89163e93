"""`vcfarc unpack`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from vcfarc.cli.common import (
    ArchiveArgument,
    Force,
    Quiet,
    Threads,
    find_archive,
    progress_bar,
    say,
)
from vcfarc.errors import UsageError


class OutputType(StrEnum):
    vcf = "vcf"
    bgzf = "vcf.gz"


def command(
    archive: ArchiveArgument = None,
    folder: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Default: the current folder."),
    ] = None,
    stdout: Annotated[bool, typer.Option("--stdout", help="Print the members' text.")] = False,
    members: Annotated[
        list[str] | None,
        typer.Option("--member", metavar="NAME", help="Only this member; may be repeated."),
    ] = None,
    output_type: Annotated[
        OutputType | None,
        typer.Option("-O", "--output-type", help="Default: BGZF for a compressed source."),
    ] = None,
    salvage: Annotated[
        bool, typer.Option("--salvage", help="Recover the intact blocks of a damaged archive.")
    ] = False,
    threads: Threads = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Restore the packed files, byte for byte.

    \b
    Example:
      vcfarc unpack cohort.vcfarc -o restored/
    """
    if stdout and folder is not None:
        raise UsageError("give either -o or --stdout, not both")
    path = find_archive(archive)
    if salvage:
        if members or output_type:
            raise UsageError("--salvage recovers all that it can, and takes no --member or -O")
        from vcfarc.ops.salvage import salvage as recover

        into, out = (None, sys.stdout.buffer) if stdout else (folder or Path(), None)
        lost = recover(path, into, out, force=force, threads=threads)
        for line in lost:
            say(f"vcfarc: lost: {line}")
        raise typer.Exit(1 if lost else 0)
    from vcfarc.ops.unpack import unpack

    with progress_bar("Unpacking", quiet or (stdout and sys.stdout.isatty())) as progress:
        files = unpack(
            path,
            sys.stdout.buffer if stdout else folder or Path(),
            members=members or (),
            compress=None if output_type is None else output_type == OutputType.bgzf,
            threads=threads,
            force=force,
            progress=progress,
        )
    for file in files:
        say(f"Restored {file}", quiet)
