"""Runs every codec on the same haplotypes, as variants and as sequences."""

import filecmp
import multiprocessing
import re
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path

import zstandard

from vcfarc.archive.reader import Archive
from vcfarc.errors import QueryError, VcfarcError
from vcfarc.ops.extract import Request, select
from vcfarc.ops.extract_fasta import extract_fasta
from vcfarc.ops.pack import pack
from vcfarc.ops.seq_pack import seq_pack
from vcfarc.ops.seq_unpack import seq_unpack
from vcfarc.ops.unpack import unpack
from vcfarc.parallel import Executor, Progress, no_progress, open_executor
from vcfarc.query.consensus.haplotypes import regions_of
from vcfarc.query.reference import open_reference
from vcfarc.query.selection import Selection
from vcfarc.vcf.header import Header
from vcfarc.vcf.output import vcf_text

VARIANT_CODECS = ("tgc", "pbwt")
CODECS = (*VARIANT_CODECS, "odi", "fresco", "nrgc", "multi", "zstd")
_VARIANTS, _SEQUENCES, _REFERENCE = "variants.vcf", "haplotypes.fa", "reference.fa"
_ZSTD_LEVEL, _ZSTD_WINDOW_BITS = 12, 27


@dataclass
class Result:
    name: str
    bytes: int
    ratio: float
    pack_seconds: float
    unpack_seconds: float
    peak_memory_bytes: int
    exact: bool
    indexed_fraction: float | None


@dataclass
class Comparison:
    haplotypes: int
    bases: int
    codecs: list[Result]


def compare(
    path: Path,
    request: Request,
    *,
    first: int | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Comparison:
    """`first` keeps only that many of the chosen samples. No size includes the reference."""
    with tempfile.TemporaryDirectory(prefix="vcfarc-") as name:
        folder = Path(name)
        with Archive(path) as archive, open_executor(threads) as executor:
            _write_collection(select(archive, request), first, request.reference, folder, executor)
        comparison = Comparison(0, 0, [])
        with (folder / _SEQUENCES).open("rb") as fasta:
            for line in fasta:
                comparison.haplotypes += line.startswith(b">")
                comparison.bases += 0 if line.startswith(b">") else len(line) - 1
        if not comparison.bases:
            raise QueryError(f"{path}: the chosen samples have no sequence there to compare")
        for done, codec in enumerate(CODECS):
            progress(done, len(CODECS))
            # A new process for each, so that its peak memory is its own.
            try:
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    trial = process.submit(_try_codec, codec, folder, comparison.bases, threads)
                    comparison.codecs.append(trial.result())
            except BrokenProcessPool:
                raise VcfarcError(f"{codec} was killed; choose a smaller region") from None
    return comparison


def _write_collection(
    asked: Selection, first: int | None, reference: Path | None, folder: Path, executor: Executor
) -> None:
    archive, samples, regions = asked.archive, asked.samples[:first], regions_of(asked)
    chosen = Selection(archive, samples=samples, regions=regions, members=asked.roster)
    with (folder / _SEQUENCES).open("wb") as out:
        extract_fasta(archive, chosen, reference, "all", out, executor)
    carried = Selection(
        archive, samples=samples, regions=regions, members=asked.roster, non_ref=True
    )
    with (folder / _VARIANTS).open("wb") as out:
        header = Header.build([b"##fileformat=VCFv4.3"], samples)
        out.writelines(vcf_text(header, carried.blocks(executor, minimal=True)))
    contigs = {region.contig for region in regions}
    with (
        open_reference(archive, reference, contigs) as bases,
        (folder / _REFERENCE).open("wb") as out,
    ):
        for number, region in enumerate(regions):
            out.write(b">%d\n" % number)
            out.writelines(bases.pieces(region.contig, *bases.clip(region)))
            out.write(b"\n")


def _try_codec(codec: str, folder: Path, bases: int, threads: int | None) -> Result:
    source = folder / (_VARIANTS if codec in VARIANT_CODECS else _SEQUENCES)
    references, packed, restored = [folder / _REFERENCE], folder / codec, folder / "restored"
    indexed, start = None, time.perf_counter()
    if codec in VARIANT_CODECS:
        pack([source], packed, codec=codec, threads=threads)
    elif codec == "zstd":
        settings = zstandard.ZstdCompressionParameters.from_level(
            _ZSTD_LEVEL, window_log=_ZSTD_WINDOW_BITS, enable_ldm=True
        )
        with source.open("rb") as text, packed.open("wb") as out:
            zstandard.ZstdCompressor(compression_params=settings).copy_stream(text, out)
    else:
        indexed = seq_pack(
            [source], references, packed, codec=codec, threads=threads
        ).indexed_fraction
    middle = time.perf_counter()
    with restored.open("wb") as out:
        if codec in VARIANT_CODECS:
            unpack(packed, out, threads=threads)
        elif codec == "zstd":
            with packed.open("rb") as data:
                zstandard.ZstdDecompressor().copy_stream(data, out)
        else:
            seq_unpack(packed, references, out, threads=threads)
    seconds, size = (middle - start, time.perf_counter() - middle), packed.stat().st_size
    filecmp.clear_cache()
    exact = filecmp.cmp(source, restored, shallow=False)
    return Result(codec, size, bases / size, *seconds, _peak_memory(), exact, indexed)


def _peak_memory() -> int:
    # Linux's getrusage would count the parent's pages too; macOS has no /proc, and counts bytes.
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return 1024 * int(found[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
