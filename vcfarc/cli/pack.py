"""`vcfarc pack`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from vcfarc.cli.messages import BCF_NOTE, GZIP_NOTE, human_bytes, progress_bar, say
from vcfarc.cli.options import (
    Best,
    CodecName,
    Force,
    GenotypesOnly,
    KeepMalformed,
    Quiet,
    ReferenceToStore,
    Scheduler,
    Threads,
    VcfFiles,
)


def command(
    files: VcfFiles,
    output: Annotated[Path, typer.Option("-o", "--output", help="The archive to write.")] = Path(
        "cohort.vcfarc"
    ),
    codec: Annotated[CodecName, typer.Option(help="How to code genotypes.")] = CodecName.pbwt,
    best: Best = False,
    genotypes_only: GenotypesOnly = False,
    reference: ReferenceToStore = None,
    keep_malformed: KeepMalformed = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Decode the archive and compare it with the files.")
    ] = False,
    scheduler: Scheduler = None,
    threads: Threads = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Pack VCF files into a new archive.

    \b
    Example:
      vcfarc pack 1000g/*.vcf.gz -o 1000g.vcfarc --verify
    """
    start = time.perf_counter()
    from vcfarc.ops.pack import pack

    with progress_bar("Packing", quiet) as progress:
        report = pack(
            files,
            output,
            codec=codec.value,
            best=best,
            genotypes_only=genotypes_only,
            reference=reference,
            keep_malformed=keep_malformed,
            verify=verify,
            threads=threads,
            scheduler=scheduler,
            force=force,
            progress=progress,
        )
    if report.had_compressed and not genotypes_only:
        say(GZIP_NOTE, quiet)
    if report.had_bcf:
        say(BCF_NOTE, quiet)
    say(
        f"{output}: {report.records:,} records, {human_bytes(report.text_bytes)} of text "
        f"({human_bytes(report.input_bytes)} on disk) in {human_bytes(report.archive_bytes)}, "
        f"ratio {report.text_bytes / max(report.archive_bytes, 1):,.1f}, "
        f"{time.perf_counter() - start:.1f} s{', verified' if verify else ''}",
        quiet,
    )
