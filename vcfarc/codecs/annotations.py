"""ID, QUAL, FILTER and INFO."""

from collections.abc import Callable, Mapping

from vcfarc.block import Annotations, Variants
from vcfarc.codecs.sites import plain
from vcfarc.codecs.stream import Stream
from vcfarc.genotypes import Genotypes, Tally

NAMES = ("ID", "QUAL", "FILTER", "INFO")


def encode(
    a: Annotations, variants: Variants, genotypes: Genotypes, tally: Tally, *, best: bool
) -> list[Stream]:
    return [plain.encode(name, getattr(a, name.lower())) for name in NAMES]


def decode(
    streams: Mapping[str, Stream],
    variants: Variants,
    tally: Tally,
    all_genotypes: Callable[[], Genotypes],
    stop: int,
) -> Annotations:
    return Annotations(*(plain.decode(streams[n], len(variants)).take(slice(stop)) for n in NAMES))
