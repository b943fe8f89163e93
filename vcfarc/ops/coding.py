"""Turns scanned lines into a member's blocks, on an executor."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from vcfarc.block import Block
from vcfarc.codecs.blocks import Method, encode_block, spans_of
from vcfarc.codecs.coded import CodedBlock, Span
from vcfarc.parallel import Executor
from vcfarc.vcf.batch import Batch, BlockLimits, cut_blocks


class Packed(NamedTuple):
    coded: CodedBlock
    spans: list[Span]
    malformed: int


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
    return Packed(coded, spans_of(block.variants), _malformed_lines(block))


def pack_batches(batches: Iterable[Batch], method: Method, executor: Executor) -> Iterator[Packed]:
    blocks = cut_blocks(batches, BlockLimits.default(method.best))
    return executor.map(_pack_block, blocks, method)
