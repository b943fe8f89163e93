"""Turns scanned lines into a member's blocks, on an executor."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vcfarc.block import Block, Variants
from vcfarc.codecs.blocks import Method, encode_block, spans_of
from vcfarc.codecs.coded import CodedBlock, Span
from vcfarc.parallel import Executor
from vcfarc.texts import as_text
from vcfarc.vcf.batch import Batch, BlockLimits, cut_blocks
from vcfarc.vcf.bgzf import Run
from vcfarc.vcf.ingest import scan_runs

_PROBES_A_BLOCK = 32


@dataclass(frozen=True)
class Recipe:
    method: Method
    genotypes_only: bool
    keep_malformed: bool


class Probe(NamedTuple):
    """The first base of a record's REF, to check a reference by."""

    contig: str
    pos: int
    base: str


class Packed(NamedTuple):
    coded: CodedBlock
    spans: list[Span]
    malformed: int
    probes: list[Probe]


def _probes(variants: Variants) -> list[Probe]:
    rows = range(0, len(variants), len(variants) // _PROBES_A_BLOCK + 1)
    bases = ((row, variants.ref[row][:1].upper()) for row in rows)
    return [
        Probe(as_text(variants.chrom[row]), int(variants.pos[row]), base.decode())
        for row, base in bases
        if base and base in b"ACGT"
    ]


def _malformed_lines(block: Block) -> int:
    others = block.layout.tail.take(np.flatnonzero(~block.is_record)).tolist()
    return sum(
        line.startswith(b"#CHROM") or not (line.startswith(b"#") or line.isspace())
        for line in others
    )


def _pack_block(batches: list[Batch], method: Method) -> Packed:
    batch = Batch.concatenate(batches)
    batches.clear()  # The executor still holds the list.
    block = batch.block
    coded = encode_block(block, batch.hashes, int(batch.sizes.sum()), method)
    return Packed(coded, spans_of(block.variants), _malformed_lines(block), _probes(block.variants))


def _pack_batches(batches: Iterable[Batch], method: Method, executor: Executor) -> Iterator[Packed]:
    blocks = cut_blocks(batches, BlockLimits.default(method.best))
    return executor.map(_pack_block, blocks, method)


def pack_blocks(blocks: Iterable[Block], method: Method, executor: Executor) -> Iterator[Packed]:
    """Lines that no file holds, cut anew."""
    return _pack_batches((Batch.rendered(b) for b in blocks if len(b)), method, executor)


def pack_runs(
    runs: Iterable[Run],
    samples: int,
    first_line: int,
    recipe: Recipe,
    executor: Executor,
    where: str = "",
) -> Iterator[Packed]:
    batches = scan_runs(
        runs,
        samples,
        executor,
        keep_malformed=recipe.keep_malformed,
        first_line=first_line,
        where=where,
    )
    if not recipe.genotypes_only:
        return _pack_batches(batches, recipe.method, executor)
    from vcfarc.vcf.minimal import minimal_block

    return pack_blocks((minimal_block(batch.block) for batch in batches), recipe.method, executor)
