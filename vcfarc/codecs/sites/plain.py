"""The general fallback: a column of texts as lines, under zstd."""

from collections.abc import Mapping

import numpy as np

from vcfarc.codecs import general
from vcfarc.codecs.stream import Codec, Stream
from vcfarc.errors import DamagedArchiveError, NewerFormatError
from vcfarc.limits import MAX_BLOCK_FIELD_BYTES
from vcfarc.texts import Texts

NEWLINE = ord("\n")


def encode(name: str, texts: Texts, level: int = 6) -> Stream:
    lines = np.insert(texts.data, texts.offsets[1:], NEWLINE)
    return Stream(name, Codec.ZSTD, general.compress(lines.data, level))


def decode(stream: Stream, count: int, most: int = MAX_BLOCK_FIELD_BYTES) -> Texts:
    lines = np.frombuffer(general.decompress(stream.data, most + count), np.uint8)
    is_end = lines == NEWLINE
    ends = np.flatnonzero(is_end)
    if len(ends) != count or len(lines) != (ends[-1] + 1 if count else 0):
        raise DamagedArchiveError(f"the {stream.name} stream does not fit its block")
    return Texts(lines[~is_end], np.append(0, ends - np.arange(count)))


def find(streams: Mapping[str, Stream], name: str, *codecs: Codec) -> Stream:
    """The stream of this name, which must have one of these codecs."""
    if name not in streams:
        raise DamagedArchiveError(f"the block has no {name} stream")
    if streams[name].codec not in codecs:
        raise NewerFormatError(f"the {name} stream has an unknown codec; upgrade vcfarc")
    return streams[name]
