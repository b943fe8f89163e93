"""`vcfarc extract`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from vcfarc.cli.common import ArchiveArgument, Force, Quiet, Threads, find_archive, progress_bar


class OutputType(StrEnum):
    vcf = "vcf"
    bgzf = "vcf.gz"
    bcf = "bcf"
    fasta = "fasta"


def _option(*names: str, value: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=value, help=help, show_default=False)


def command(
    archive: ArchiveArgument = None,
    samples: Annotated[
        list[str] | None,
        _option(
            "-s",
            "--sample",
            "--samples",
            value="NAMES",
            help="Samples, with commas between; ^NAMES leaves them out. May be repeated.",
        ),
    ] = None,
    samples_file: Annotated[
        str | None,
        _option("-S", "--samples-file", value="FILE", help="A name a line; ^FILE leaves them out."),
    ] = None,
    contigs: Annotated[
        list[str] | None, _option("--chr", value="CONTIG", help="A whole contig. May be repeated.")
    ] = None,
    regions: Annotated[
        list[str] | None,
        _option(
            "-r",
            "--region",
            "--regions",
            value="REGION",
            help="contig:from-to, 1-based and inclusive. May be repeated.",
        ),
    ] = None,
    regions_file: Annotated[
        Path | None, _option("-R", "--regions-file", value="BED", help="Regions from a BED file.")
    ] = None,
    output_type: Annotated[
        OutputType | None,
        _option("-O", "--output-type", help="Default: as -o's extension says, else VCF."),
    ] = None,
    output: Annotated[
        Path | None, _option("-o", "--output", value="FILE", help="Default: standard output.")
    ] = None,
    non_ref: Annotated[
        bool, _option("--non-ref", help="Only records where a chosen sample carries an ALT.")
    ] = False,
    genotypes_only: Annotated[
        bool, _option("--genotypes-only", help="Only the positions, the alleles and GT.")
    ] = False,
    sites_only: Annotated[bool, _option("--sites-only", help="No sample columns.")] = False,
    members: Annotated[
        list[str] | None,
        _option("--member", value="NAME", help="Only this member. May be repeated."),
    ] = None,
    missing_to_ref: Annotated[
        bool,
        _option("--missing-to-ref", help="Read a site that a sample's member lacks as reference."),
    ] = False,
    reference: Annotated[
        Path | None,
        _option("--reference", value="FASTA", help="Write sequences, built on this reference."),
    ] = None,
    haplotype: Annotated[
        str | None,
        _option("--haplotype", value="N|all|iupac", help="Which sequences. Default: all."),
    ] = None,
    threads: Threads = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Write chosen samples and regions as VCF, BCF or FASTA.

    \b
    Examples:
      vcfarc extract --sample HG00173 --chr 21
      vcfarc extract -S europe.txt -r 21:45,300,000-45,310,000 -o slice.bcf
      vcfarc extract -s HG00173 --chr 21 --reference hs37d5.fa -o HG00173.fa
    """
    path = find_archive(archive)
    from vcfarc.ops.extract import Request, extract

    request = Request(
        samples=samples or (),
        samples_file=samples_file,
        contigs=contigs or (),
        regions=regions or (),
        regions_file=regions_file,
        members=members or (),
        missing_to_ref=missing_to_ref,
        non_ref=non_ref,
        genotypes_only=genotypes_only,
        sites_only=sites_only,
        output_type=output_type and output_type.value,
        reference=reference,
        haplotype=haplotype,
    )
    file = None if output == Path("-") else output
    with progress_bar("Extracting", quiet or (file is None and sys.stdout.isatty())) as progress:
        extract(
            path,
            file or sys.stdout.buffer,
            request,
            threads=threads,
            force=force,
            progress=progress,
        )
