"""The FORMAT column, and the samples' values as one stream for each key."""

from collections.abc import Mapping

from vcfarc.block import Fields, Variants
from vcfarc.codecs import general
from vcfarc.codecs.fields import _columns, tokens
from vcfarc.codecs.fields.routes import Routes
from vcfarc.codecs.stream import Codec, Stream
from vcfarc.errors import DamagedArchiveError, NewerFormatError
from vcfarc.genotypes import Genotypes
from vcfarc.limits import MAX_BLOCK_FIELD_BYTES, MAX_BLOCK_LINES
from vcfarc.texts import Texts

# Each record adds a line end to its FORMAT, and a tab or a newline to its values.
MOST_TEXT_BYTES = MAX_BLOCK_FIELD_BYTES + MAX_BLOCK_LINES


def encode(fields: Fields, variants: Variants, genotypes: Genotypes, *, best: bool) -> list[Stream]:
    streams = []
    formats, distinct = fields.keys.factorize()
    if any(text != _plain_format(genotypes) for text in distinct):
        streams.append(_general("FORMAT", b"\n".join(fields.keys.tolist())))
    if not len(fields.values.data):
        return streams

    routes = Routes.of(distinct)
    texts = _columns.split(fields.values, formats, routes, len(routes.names))
    choices = [list(map(_general, routes.names, texts))]
    if payloads := tokens.encode(texts, formats, routes, genotypes, best):
        codec = Codec.FIELD_TOKENS_BEST if best else Codec.FIELD_TOKENS
        choices.append([Stream(n, codec, p) for n, p in zip(routes.names, payloads, strict=True)])
    return streams + min(choices, key=lambda choice: sum(len(stream.data) for stream in choice))


def decode(
    streams: Mapping[str, Stream], variants: Variants, genotypes: Genotypes, stop: int
) -> Fields:
    """The fields of records 0:stop."""
    if "FORMAT" in streams:
        lines = _text(streams["FORMAT"], MOST_TEXT_BYTES).split(b"\n", len(variants))
        if len(lines) != max(len(variants), 1):
            raise DamagedArchiveError("the FORMAT stream does not have a line for each record")
        keys = Texts.of(lines[:stop])
    else:
        keys = Texts.repeat(_plain_format(genotypes), stop)
    if not any(name.startswith("FORMAT/") for name in streams):
        return Fields(keys, Texts.repeat(b"", stop))

    formats, distinct = keys.factorize()
    routes, texts, room = Routes.of(distinct), [], MOST_TEXT_BYTES
    for name in routes.names:
        if name not in streams:
            raise DamagedArchiveError(f"the block has no stream {name!r}")
    chosen = [streams[name] for name in routes.names]
    codecs = {stream.codec for stream in chosen}
    if codecs in ({Codec.FIELD_TOKENS}, {Codec.FIELD_TOKENS_BEST}):
        payloads, best = [stream.data for stream in chosen], Codec.FIELD_TOKENS_BEST in codecs
        texts = tokens.decode(payloads, formats, routes, genotypes, best, room)
    else:
        for stream in chosen:
            texts.append(_text(stream, room))
            room -= len(texts[-1])
    return Fields(keys, Texts(*_columns.join(texts, formats, routes, genotypes.samples)))


def _plain_format(genotypes: Genotypes) -> bytes:
    return b"GT" if genotypes.samples else b""


def _general(name: str, text: bytes) -> Stream:
    return Stream(name, Codec.ZSTD, general.compress(text, 5))


def _text(stream: Stream, most: int) -> bytes:
    if stream.codec != Codec.ZSTD:
        raise NewerFormatError(f"the stream {stream.name!r} has the unknown codec {stream.codec}")
    return general.decompress(stream.data, most)
