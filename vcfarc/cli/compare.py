"""`vcfarc compare`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from vcfarc.cli.common import (
    ArchiveArgument,
    Force,
    Quiet,
    Threads,
    find_archive,
    human_bytes,
    progress_bar,
)
from vcfarc.errors import VcfarcError


def command(
    archive: ArchiveArgument = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FASTA", help="Default: the one stored in the archive.")
    ] = None,
    contigs: Annotated[
        list[str] | None, typer.Option("--chr", metavar="CONTIG", help="A whole contig.")
    ] = None,
    regions: Annotated[
        list[str] | None, typer.Option("-r", "--region", metavar="REGION", help="contig:from-to.")
    ] = None,
    samples: Annotated[
        list[str] | None,
        typer.Option("-s", "--sample", metavar="NAMES", help="Samples, with commas between."),
    ] = None,
    samples_file: Annotated[
        str | None, typer.Option("-S", "--samples-file", metavar="FILE", help="A name a line.")
    ] = None,
    first: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Only the first N samples.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw size against speed.")
    ] = None,
    threads: Threads = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Run every codec on the same haplotypes.

    \b
    Example:
      vcfarc compare --reference hs37d5.fa -r 20:1000001-2000000 --first 50
    """
    from vcfarc.ops import plots
    from vcfarc.ops.compare import compare
    from vcfarc.ops.extract import Request

    path = find_archive(archive)
    request = Request(
        samples or (), samples_file, contigs or (), regions or (), reference=reference
    )
    if plot is not None:
        plots.check_plot(plot, force=force, inputs=[path, *request.files])
    with progress_bar("Comparing", quiet) as progress:
        found = compare(path, request, first=first, threads=threads, progress=progress)
    if as_json:
        print(json.dumps(asdict(found), indent=2))
    else:
        row = "{:<7}{:>13}{:>13}{:>10}{:>9}{:>10}{:>10}  {}".format
        print(f"{found.haplotypes:,} haplotypes, {found.bases:,} bases\n")
        print(
            row("codec", "bytes", "a haplotype", "ratio", "pack s", "unpack s", "memory", "exact")
        )
        for result in found.codecs:
            sizes = (
                f"{n:,.0f}" for n in (result.bytes, result.bytes / found.haplotypes, result.ratio)
            )
            times = (f"{seconds:.2f}" for seconds in (result.pack_seconds, result.unpack_seconds))
            memory, exact = human_bytes(result.peak_memory_bytes), "yes" if result.exact else "NO"
            print(row(result.name, *sizes, *times, memory, exact))
        for result in found.codecs:
            if result.indexed_fraction is not None:
                print(f"\n{result.name} indexed {result.indexed_fraction:.2%} of the reference.")
    if plot is not None:
        points = [(result.name, result.pack_seconds, result.bytes) for result in found.codecs]
        plots.plot_size_and_speed(points, f"{found.haplotypes:,} haplotypes", plot, force=force)
    if wrong := [result.name for result in found.codecs if not result.exact]:
        raise VcfarcError(f"{', '.join(wrong)} did not give the collection back exactly")
