"""Text that the scanner cannot read as it is, turned into text that it can, and back.

"utf-8" stands for any encoding that keeps ASCII as it is, and changes no byte. "cr" is such text
with lone carriage returns for line ends: CR and LF change places.
"""

import codecs
from collections.abc import Iterable, Iterator

from vcfarc.errors import DamagedArchiveError, InputError, NewerFormatError

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_SWAP_LINE_ENDS = bytes.maketrans(b"\r\n", b"\n\r")


def detect_encoding(head: bytes) -> str:
    for encoding in _WIDE:
        start = head[:8].decode(encoding, "replace")
        if start.startswith("\ufeff") or (start and start.isascii() and "\0" not in start):
            return encoding
    return "cr" if b"\r" in head[:-1] and b"\n" not in head else "utf-8"


def to_scanned(pieces: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    try:
        yield from _recode(pieces, encoding, "utf-8")
    except UnicodeError as error:
        raise InputError(f"the {encoding} text is cut off or damaged: {error}") from None


def to_original(
    pieces: Iterable[bytes | memoryview], encoding: str
) -> Iterator[bytes | memoryview]:
    if encoding not in ("utf-8", "cr", *_WIDE):
        raise NewerFormatError(f"the text encoding {encoding!r} is unknown; upgrade vcfarc")
    try:
        yield from pieces if encoding == "utf-8" else _recode(pieces, "utf-8", encoding)
    except UnicodeError as error:
        raise DamagedArchiveError(f"the text is not the {encoding} it should be: {error}") from None


def _recode(pieces: Iterable[bytes | memoryview], source: str, target: str) -> Iterator[bytes]:
    if "cr" in (source, target):
        yield from (bytes(piece).translate(_SWAP_LINE_ENDS) for piece in pieces)
        return
    decoder = codecs.getincrementaldecoder(source)("surrogatepass")
    for piece in pieces:
        yield decoder.decode(bytes(piece)).encode(target, "surrogatepass")
    yield decoder.decode(b"", final=True).encode(target, "surrogatepass")
