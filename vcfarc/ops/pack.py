"""Packs VCF files into a new archive."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from vcfarc.archive.writer import ArchiveWriter, create_archive
from vcfarc.block import Block
from vcfarc.codecs.blocks import Method
from vcfarc.errors import InputError, UsageError, warn
from vcfarc.limits import MAX_CONTIGS
from vcfarc.ops import pack_cluster
from vcfarc.ops.coding import Packed, Probe, Recipe, pack_blocks, pack_runs
from vcfarc.parallel import Executor, Progress, no_progress, open_executor
from vcfarc.vcf.bgzf import Run
from vcfarc.vcf.ingest import RUN_BYTES, split_header
from vcfarc.vcf.source import STDIN, is_index, open_text

PathName = str | os.PathLike[str]

_MOST_PROBES = 1000


@dataclass
class PackReport:
    """What went into an archive. `sources` holds each member's name and the file it came from."""

    sources: dict[str, Path] = field(default_factory=dict)
    contigs: dict[str, None] = field(default_factory=dict)
    probes: list[Probe] = field(default_factory=list, repr=False)
    records: int = 0
    input_bytes: int = 0
    text_bytes: int = 0
    archive_bytes: int = 0
    had_compressed: bool = False
    had_bcf: bool = False


def path_parts(file: Path) -> tuple[str, ...]:
    """What a member's name is the end of."""
    return ("stdin.vcf",) if file == STDIN else Path(os.path.abspath(file)).parts[1:]


def member_names(files: Sequence[Path], taken: Collection[str] = ()) -> list[str]:
    """Each file's name, with as many of its folders as it takes to tell it from the others."""
    paths = list(map(path_parts, files))
    for path, count in Counter(paths).items():
        if count > 1:
            raise UsageError(f"{files[paths.index(path)]}: is given twice")
    depths = [1] * len(paths)
    while True:
        names = ["/".join(path[-depth:]) for path, depth in zip(paths, depths, strict=True)]
        uses = Counter([*names, *taken])
        if len(uses) == len(names) + len(taken):
            return names
        depths = [depth + (uses[name] > 1) for depth, name in zip(depths, names, strict=True)]
        for file, path, name in zip(files, paths, names, strict=True):
            if name in taken and name == "/".join(path):
                raise InputError(f"{file}: the archive has a member named {name} already")


def pack(
    files: Iterable[PathName] | PathName,
    output: PathName = "cohort.vcfarc",
    *,
    codec: str = "pbwt",
    best: bool = False,
    genotypes_only: bool = False,
    reference: PathName | None = None,
    keep_malformed: bool = False,
    verify: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> PackReport:
    """Pack VCF or BCF files into the archive `output`, which appears whole or not at all.

    The keywords are the options of `vcfarc pack`.
    """
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(f) for f in files]
    method, output = Method(codec, best), Path(output)
    inputs = paths if reference is None else [*paths, Path(reference)]

    with open_executor(threads, scheduler) as executor:

        def check(written: Path) -> None:
            from vcfarc.ops.verify import check_packed

            check_packed(written, report.sources, executor)

        with create_archive(
            output, force=force, inputs=inputs, check=check if verify else None
        ) as writer:
            report = pack_files(
                writer,
                paths,
                method,
                executor,
                genotypes_only=genotypes_only,
                keep_malformed=keep_malformed,
                progress=progress,
            )
            if reference is not None:
                from vcfarc.ops.store_reference import store_reference

                store_reference(writer, Path(reference), list(report.contigs), report.probes)
    report.archive_bytes = output.stat().st_size
    return report


def pack_files(
    writer: ArchiveWriter,
    files: Sequence[Path],
    method: Method,
    executor: Executor,
    *,
    genotypes_only: bool = False,
    keep_malformed: bool = False,
    progress: Progress = no_progress,
) -> PackReport:
    """Write each file as a member."""
    names = member_names(files, {member.name for member in writer.members})
    for path in files:
        if path != STDIN and not path.exists():
            raise InputError(f"{path}: no such file")
    inputs = {name: path for path, name in zip(files, names, strict=True) if not is_index(path)}
    if not inputs:
        raise InputError(f"{files[0]}: is an index, not a VCF" if files else "no file to pack")
    for path in set(files) - set(inputs.values()):
        warn(f"{path}: is an index, not a VCF; skipped")
    total = sum(path.stat().st_size for path in inputs.values() if path != STDIN)
    recipe, report = Recipe(method, genotypes_only, keep_malformed), PackReport(inputs)
    if executor.remote:
        plans = {path: pack_cluster.plan(path, method.best) for path in inputs.values()}
        parts = pack_cluster.pack_parts(chain.from_iterable(plans.values()), recipe, executor)

    def read_here(runs: Iterable[Run]) -> Iterator[Run]:
        for run in runs:
            progress(report.input_bytes + source.position(), total)
            yield run

    def read_by_workers(path: Path) -> Iterator[Packed]:
        for task in plans[path]:
            progress(report.input_bytes + task.part.start, total)
            yield from next(parts)

    for name, path in inputs.items():
        with open_text(path, RUN_BYTES) as source:
            header, runs = split_header(source)
            if executor.remote:
                blocks = read_by_workers(path)
            else:
                samples, first_line = len(header.samples), header.lines + 1
                blocks = pack_runs(read_here(runs), samples, first_line, recipe, executor)
            if genotypes_only:
                from vcfarc.vcf.minimal import minimal_header

                header = minimal_header(header)
            writer.begin_member(
                name,
                header.text,
                header.samples,
                codec=method.codec,
                best=method.best,
                lossy=genotypes_only,
                encoding="utf-8" if genotypes_only else source.encoding,
                compressed=source.compressed,
            )
            _store(writer, blocks, report, path)
        report.text_bytes += len(header.text)
        report.input_bytes += path.stat().st_size if executor.remote else source.position()
        report.had_compressed |= source.compressed and not source.is_bcf
        report.had_bcf |= source.is_bcf
    return report


def write_blocks(
    writer: ArchiveWriter, blocks: Iterable[Block], method: Method, executor: Executor
) -> None:
    """Write lines that no file holds as the blocks of the member that has just been begun."""
    for packed in pack_blocks(blocks, method, executor):
        writer.add_block(packed.coded, packed.spans, malformed=packed.malformed)


def _store(writer: ArchiveWriter, blocks: Iterable[Packed], report: PackReport, path: Path) -> None:
    malformed = 0
    for packed in blocks:
        writer.add_block(packed.coded, packed.spans, malformed=packed.malformed)
        malformed += packed.malformed
        report.text_bytes += packed.coded.text_bytes
        report.records += sum(span.records for span in packed.spans)
        # A few for each contig are enough, however many blocks and members follow.
        if len(report.probes) < _MOST_PROBES:
            report.probes += [p for p in packed.probes if p.contig not in report.contigs]
        report.contigs.update(dict.fromkeys(span.contig for span in packed.spans))
        if len(report.contigs) > MAX_CONTIGS:
            raise InputError(f"more than the limit of {MAX_CONTIGS:,} contigs")
    if malformed:
        warn(f"{path}: {malformed:,} malformed lines are kept as they are; queries skip them")
