"""The variant database: CHROM, alleles, END and POS, each a context for the next."""

from collections.abc import Mapping

import numpy as np

from vcfarc.block import Variants
from vcfarc.codecs.sites import plain, templates
from vcfarc.codecs.sites.alleles import read_alleles, write_alleles
from vcfarc.codecs.sites.numbers import Integers
from vcfarc.codecs.sites.prediction import read_values
from vcfarc.codecs.sites.sources import Sources
from vcfarc.codecs.sites.trials import write_values
from vcfarc.codecs.stream import Codec, Stream, find_stream
from vcfarc.codecs.wire import Reader, Writer
from vcfarc.errors import DamagedArchiveError
from vcfarc.limits import MAX_POSITION
from vcfarc.texts import Texts

MAX_MODELLED_BASES = 16 << 20


def encode(variants: Variants, *, best: bool) -> list[Stream]:
    rows = np.arange(len(variants))
    if not len(rows):
        return []
    sources = Sources(len(rows), len(rows), best=best)
    chrom, end, pos = Writer(), Writer(), Writer()
    templates.write_dictionary(chrom, *templates.factorize(variants.chrom), sources, rows)
    streams = [
        Stream("CHROM", Codec.SITE_COLUMN, bytes(chrom.data)),
        _encode_alleles(variants, sources, rows),
    ]
    spans = variants.end - variants.pos
    beyond_ref = spans - _ref_spans(variants.ref)
    if beyond_ref.any():
        write_values(end, beyond_ref, sources, rows)
        streams.append(Stream("END", Codec.SITE_NUMBERS, bytes(end.data)))
    # In a gVCF each record starts where the last one ended.
    steps = np.diff(variants.pos, prepend=0)
    gaps = steps - np.append(0, spans[:-1])
    from_end = bool(np.count_nonzero(gaps == 1) > np.count_nonzero(steps == 1) + len(rows) // 8)
    pos.numbers(from_end)
    write_values(pos, gaps if from_end else steps, sources, rows)
    return [*streams, Stream("POS", Codec.SITE_NUMBERS, bytes(pos.data))]


def decode(streams: Mapping[str, Stream], records: int) -> Variants:
    def reader(name: str, codec: Codec) -> Reader:
        return Reader(find_stream(streams, name, codec).data)

    rows = np.arange(records)
    if not records:
        return Variants(Texts.of([]), rows, rows, Texts.of([]), Texts.of([]))
    sources = Sources(records, records)
    choices, contigs = templates.read_dictionary(reader("CHROM", Codec.SITE_COLUMN), sources, rows)
    names = Texts.of(contigs)
    sources.spend(int(names.lengths[choices].sum()))
    ref, alt = _decode_alleles(streams, sources, rows)
    spans = _ref_spans(ref)
    if "END" in streams:
        spans += read_values(reader("END", Codec.SITE_NUMBERS), sources, rows)
    positions = reader("POS", Codec.SITE_NUMBERS)
    from_end = positions.number(1)
    steps = read_values(positions, sources, rows)
    if from_end:
        steps[1:] += spans[:-1]
    pos = np.cumsum(steps)
    end = pos + spans
    if pos.min() < 0 or (end < pos).any() or end.max() > MAX_POSITION:
        raise DamagedArchiveError("a position is out of range")
    chrom = Texts.repeat(contigs[0], records) if len(contigs) == 1 else names.take(choices)
    return Variants(chrom, pos, end, ref, alt)


def _encode_alleles(variants: Variants, sources: Sources, rows: Integers) -> Stream:
    if len(variants.ref.data) + len(variants.alt.data) > MAX_MODELLED_BASES:
        return plain.encode("alleles", Texts.concatenate([variants.ref, variants.alt]))
    out = Writer()
    write_alleles(out, variants.ref, variants.alt, sources, rows)
    return Stream("alleles", Codec.ALLELE_TYPES, bytes(out.data))


def _decode_alleles(
    streams: Mapping[str, Stream], sources: Sources, rows: Integers
) -> tuple[Texts, Texts]:
    stream = find_stream(streams, "alleles", Codec.ALLELE_TYPES, Codec.ZSTD)
    if stream.codec == Codec.ALLELE_TYPES:
        return read_alleles(Reader(stream.data), sources, rows)
    both = plain.decode(stream, 2 * len(rows))
    return both.take(slice(len(rows))), both.take(slice(len(rows), None))


def _ref_spans(ref: Texts) -> Integers:
    return np.maximum(ref.lengths - 1, 0)
