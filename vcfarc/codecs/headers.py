"""A member's header."""

from vcfarc.codecs import general
from vcfarc.limits import MAX_HEADER_BYTES


def encode_header(text: bytes, base: bytes | None) -> bytes:
    return general.compress(text)


def decode_header(data: bytes, base: bytes | None) -> bytes:
    return general.decompress(data, MAX_HEADER_BYTES)
