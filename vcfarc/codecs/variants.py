"""The variant database: CHROM, POS, END and alleles."""

from collections.abc import Mapping

import numpy as np

from vcfarc.block import Variants
from vcfarc.codecs import general
from vcfarc.codecs.sites import plain
from vcfarc.codecs.stream import Codec, Stream
from vcfarc.texts import Texts


def encode(v: Variants, *, best: bool) -> list[Stream]:
    return [
        plain.encode("CHROM", v.chrom),
        Stream("POS", Codec.ZSTD, general.compress(np.diff(v.pos, prepend=0).tobytes())),
        Stream("END", Codec.ZSTD, general.compress((v.end - v.pos).tobytes())),
        plain.encode("alleles", Texts.concatenate([v.ref, v.alt])),
    ]


def decode(streams: Mapping[str, Stream], records: int) -> Variants:
    steps, spans = (
        np.frombuffer(general.decompress(streams[name].data, 8 * records), np.int64)
        for name in ("POS", "END")
    )
    pos = np.cumsum(steps)
    alleles = plain.decode(streams["alleles"], 2 * records)
    ref, alt = alleles.take(slice(records)), alleles.take(slice(records, None))
    return Variants(plain.decode(streams["CHROM"], records), pos, pos + spans, ref, alt)
