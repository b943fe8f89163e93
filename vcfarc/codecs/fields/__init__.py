"""The FORMAT stream, and a stream for each key's values."""

from collections.abc import Mapping

import numpy as np

from vcfarc.block import Fields, Variants
from vcfarc.codecs import general
from vcfarc.codecs.fields import _cells, _model
from vcfarc.codecs.fields.plan import Keys, Plan
from vcfarc.codecs.fields.recipes import (
    RECIPES_A_COLUMN,
    choose_recipes,
    read_recipes,
    write_recipes,
)
from vcfarc.codecs.sites.text import read_text, write_text
from vcfarc.codecs.stream import Codec, Stream
from vcfarc.codecs.wire import Reader, Writer
from vcfarc.errors import DamagedArchiveError, NewerFormatError
from vcfarc.genotypes import Genotypes
from vcfarc.limits import MAX_BLOCK_FIELD_BYTES
from vcfarc.texts import Texts, as_text

_KEYS = "FORMAT"
_UNMODELLED = "FORMAT/:text"  # no key's name starts with a colon
# Beyond these the models' state or the items would outgrow the text by far.
_MAX_COLUMNS = 256
_MAX_ITEMS = 1 << 27
_MAX_TABLE_BITS = 20


def encode(fields: Fields, variants: Variants, genotypes: Genotypes, *, best: bool) -> list[Stream]:
    if genotypes.samples == 0:
        return []
    formats, texts = fields.keys.factorize()
    has_values = (fields.values.lengths > 0).astype(np.uint8)
    head = Writer()
    write_text(head, b"\n".join(texts))
    uses = 2 * formats + has_values
    uniform = len(texts) <= 1 and not has_values.any()
    head.blob(b"" if uniform else general.compress(uses.astype(_use_type(texts)).tobytes(), 15))
    streams = [Stream(_KEYS, Codec.FORMAT_KEYS, bytes(head.data))]
    if not has_values.any():
        return streams

    def as_zstd(level: int) -> list[Stream]:
        text = b"\n".join(fields.values.tolist())
        return [Stream(_UNMODELLED, Codec.ZSTD, general.compress(text, level))]

    keys, values = Keys(texts), fields.values
    if len(keys.names) > _MAX_COLUMNS or len(values.data) > _MAX_ITEMS // 2:
        return streams + as_zstd(9)
    items, templates = _cells.split(
        values.data,
        values.offsets,
        formats,
        keys.offsets,
        keys.columns,
        genotypes.samples,
        len(keys.names),
    )
    if len(items) > _MAX_ITEMS:
        return streams + as_zstd(9)
    plan = Plan(keys, formats, has_values, templates, variants, genotypes)
    recipes = choose_recipes(plan, items, best)
    table_bits = min(max(len(items).bit_length(), 10), _MAX_TABLE_BITS if best else 16)
    modelled = []
    for column, coded in enumerate(_model.encode(plan, items, recipes, table_bits)):
        out = Writer()
        out.numbers(table_bits)
        write_text(out, b"".join(text + b"\t" for text in templates[column]), best=best)
        write_recipes(out, recipes[column * RECIPES_A_COLUMN :][:RECIPES_A_COLUMN])
        name = f"{_KEYS}/{as_text(keys.names[column])}"
        modelled.append(Stream(name, Codec.FORMAT_CELLS, bytes(out.data + coded)))
    # Only LZ sees whole records that repeat from afar. A quick pass tells whether that matters.
    size = sum(len(stream.data) for stream in modelled)
    if len(general.compress(values.data.data, 1)) * 2 < size * 3:
        modelled = min(modelled, as_zstd(15), key=lambda each: sum(len(s.data) for s in each))
    return streams + modelled


def decode(
    streams: Mapping[str, Stream], variants: Variants, genotypes: Genotypes, stop: int
) -> Fields:
    nothing = Texts.repeat(b"", stop)
    if _KEYS not in streams:
        return Fields(nothing, nothing)
    head = _open(streams, _KEYS, Codec.FORMAT_KEYS)
    texts = read_text(head, MAX_BLOCK_FIELD_BYTES).split(b"\n")
    uses = np.zeros(stop, np.int64)
    if coded_uses := head.blob():
        size = np.dtype(_use_type(texts)).itemsize * len(variants)
        data = general.decompress(coded_uses, size).ljust(size, b"\xff")
        uses = np.frombuffer(data, _use_type(texts))[:stop].astype(np.int64)
    formats, has_values = (uses >> 1).astype(np.int32), (uses & 1).astype(np.uint8)
    distinct = Texts.of(texts)
    if (
        uses.max(initial=0) >= 2 * len(texts)
        or distinct.lengths[formats].sum() > MAX_BLOCK_FIELD_BYTES
    ):
        raise DamagedArchiveError("the FORMAT stream does not fit its records")
    column = distinct.take(formats)
    if not has_values.any():
        return Fields(column, nothing)
    if _UNMODELLED in streams:
        text = _open(streams, _UNMODELLED, Codec.ZSTD).rest()
        lines = general.decompress(text, MAX_BLOCK_FIELD_BYTES).split(b"\n", stop)[:stop]
        if len(lines) < stop:
            raise DamagedArchiveError("the FORMAT values end early")
        return Fields(column, Texts.of(lines))

    keys = Keys(texts)
    if len(keys.names) > _MAX_COLUMNS or has_values.sum() * genotypes.samples > _MAX_ITEMS:
        raise DamagedArchiveError("the FORMAT values are too many for their model")
    templates, recipes, coded = [], [], []
    for name in keys.names:
        reader = _open(streams, f"{_KEYS}/{as_text(name)}", Codec.FORMAT_CELLS)
        table_bits = max(reader.number(_MAX_TABLE_BITS), 1)
        templates.append(read_text(reader, MAX_BLOCK_FIELD_BYTES).split(b"\t")[:-1])
        recipes.append(read_recipes(reader))
        coded.append(reader.rest())
    plan = Plan(keys, formats, has_values, templates, variants, genotypes)
    items = _model.decode(plan, coded, np.concatenate(recipes), table_bits, _MAX_ITEMS)
    if items is None or (values := _cells.join(items, plan, MAX_BLOCK_FIELD_BYTES)) is None:
        raise DamagedArchiveError("the FORMAT values do not decode")
    return Fields(column, Texts.from_buffers(*values))


def _use_type(formats: list[bytes]) -> str:
    return "u1" if len(formats) < 128 else "<u4"


def _open(streams: Mapping[str, Stream], name: str, codec: Codec) -> Reader:
    if name not in streams:
        raise DamagedArchiveError(f"the block has no {name} stream")
    if streams[name].codec != codec:
        raise NewerFormatError(f"the {name} stream has an unknown codec; upgrade vcfarc")
    return Reader(streams[name].data)
