"""Opens the files that users bring, by their content and never by their name."""

import codecs
import contextlib
import io
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, cast

from vcfarc.errors import InputError
from vcfarc.limits import MAX_HEADER_BYTES, MAX_LINE_BYTES, MAX_SAMPLES
from vcfarc.vcf import bgzf
from vcfarc.vcf.encoding import detect_encoding, to_scanned
from vcfarc.vcf.header import SITE_COLUMNS, Header

STDIN = Path("-")
READ_BYTES = 1 << 20
LONG_LINE = f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB"
_INDEX_MAGIC = (b"TBI\1", b"CSI\1", b"CSI\2", b"TIDX")


class Pieces(io.RawIOBase):
    """A file that reads from an iterator of bytes."""

    def __init__(self, pieces: Iterable[bytes | memoryview]) -> None:
        self._pieces = iter(pieces)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._rest:
            if (piece := next(self._pieces, None)) is None:
                return 0
            self._rest = memoryview(piece)
        size = min(len(buffer), len(self._rest))
        buffer[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        return size


def as_file(pieces: Iterable[bytes | memoryview]) -> BinaryIO:
    return io.BufferedReader(Pieces(pieces), 1 << 16)


def pieces_of(file: bgzf.Readable, first: bytes = b"") -> Iterator[bytes]:
    yield first
    while piece := file.read(READ_BYTES):
        yield piece


def _peek(file: BinaryIO, size: int) -> tuple[bytes, BinaryIO]:
    """The first bytes, and a file that still starts with them: a pipe cannot seek."""
    head = file.read(size)
    return head, as_file(pieces_of(file, head))


@dataclass
class Source:
    """An input's text, as the scanner reads it: line ends are LF, and ASCII is ASCII."""

    file: BinaryIO
    encoding: str  # how to get the original back; see `encoding.py`
    compressed: bool
    is_bcf: bool
    # The same text as BGZF, for reading on many threads. Read this or `file`, not both.
    runs: Iterator[bgzf.Run] | None
    position: Callable[[], int]  # how many of the file's own bytes have been read

    def read(self, size: int = -1) -> bytes:
        return self.file.read(size)


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of an InputError that has none yet."""
    name = "standard input" if path == STDIN else str(path)
    try:
        yield
    except InputError as error:
        if not getattr(error, "named", False):
            error.args = (f"{name}: {error}",)
            error.named = True  # type: ignore[attr-defined]
        raise


class _RawFile:
    """Counts what is read, and reports a failure as the input's."""

    def __init__(self, path: Path) -> None:
        self.position = 0
        try:
            self.file = sys.stdin.buffer if path == STDIN else path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror}") from None

    def read(self, size: int = -1) -> bytes:
        try:
            data = self.file.read(size)
        except OSError as error:
            raise InputError(f"byte {self.position:,}: cannot read: {error.strerror}") from None
        self.position += len(data)
        return data

    def close(self) -> None:
        if self.file is not sys.stdin.buffer:
            self.file.close()


def _unzstd(file: BinaryIO) -> Iterator[bytes]:
    import zstandard

    # The library's own reader takes a cut-off frame for the end. Small steps bound each output.
    decompressor = zstandard.ZstdDecompressor(max_window_size=1 << 31)
    frame = None
    while data := file.read(1 << 11):
        while data:
            frame = frame or decompressor.decompressobj()
            yield frame.decompress(data)
            data, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame is not None:
        raise EOFError


def _decompress(kind: str, file: BinaryIO, raw: _RawFile) -> Iterator[bytes]:
    import bz2
    import lzma

    import zstandard
    from isal import igzip

    openers: dict[str, Callable[[BinaryIO], Any]] = {
        "gzip": igzip.open,
        "bzip2": bz2.open,
        "xz": lzma.open,
    }
    try:
        yield from _unzstd(file) if kind == "zstd" else pieces_of(openers[kind](file))
    except EOFError:
        raise InputError(f"byte {raw.position:,}: the {kind} data is cut off") from None
    except (OSError, lzma.LZMAError, bgzf.GZIP_ERROR, zstandard.ZstdError) as error:
        where = f"before byte {raw.position:,}"
        raise InputError(f"{where}: the {kind} data is damaged: {error}") from None


def _compression(head: bytes) -> str | None:
    if head[1:4] == b"\x2a\x4d\x18":  # a skippable frame, which pzstd writes first
        return "zstd"
    magic = {b"\x1f\x8b": "gzip", b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}
    return next((kind for start, kind in magic.items() if head.startswith(start)), None)


def run_text(run: bgzf.Run) -> bytes | memoryview:
    if run.offset < 0:
        return run.data
    return bgzf.inflate(run, memoryview(bytearray((run.text_bytes or 0) + 1)))


def plain_runs(pieces: Iterable[bytes]) -> Iterator[bgzf.Run]:
    """Text that needs no inflating, marked by an offset of -1."""
    return (bgzf.Run(-1, piece, len(piece)) for piece in pieces if piece)


def _runs(file: BinaryIO, raw: _RawFile, text_bytes: int) -> Iterator[bgzf.Run]:
    for run in bgzf.read_runs(file, text_bytes):
        if run.text_bytes is None:
            yield from plain_runs(_decompress("gzip", as_file(pieces_of(file, run.data)), raw))
        else:
            yield run


@contextlib.contextmanager
def open_text(path: Path, run_bytes: int = READ_BYTES) -> Iterator[Source]:
    """Open a VCF or BCF in any compression and encoding."""
    with naming(path), contextlib.closing(_RawFile(path)) as raw, contextlib.ExitStack() as stack:
        head, file = _peek(cast(BinaryIO, raw), bgzf.HEAD_BYTES)
        kind, runs = _compression(head), None
        if bgzf.is_bgzf(head):
            later = _runs(file, raw, run_bytes)
            first = next(later)
            runs = chain([first], later)
            head, file = bytes(run_text(first)[:READ_BYTES]), as_file(map(run_text, runs))
        else:
            head, file = _peek(as_file(_decompress(kind, file, raw)) if kind else file, READ_BYTES)
        encoding, is_bcf = detect_encoding(head), head.startswith(b"BCF\2")
        if is_bcf:
            from vcfarc.vcf.htslib import bcf_text

            text = stack.enter_context(contextlib.closing(bcf_text(pieces_of(file))))
            file, runs, encoding = as_file(text), None, "utf-8"
        elif encoding != "utf-8":
            file, runs = as_file(to_scanned(pieces_of(file), encoding)), None
        yield Source(file, encoding, bool(kind) or is_bcf, is_bcf, runs, lambda: raw.position)


@contextlib.contextmanager
def open_binary(path: Path) -> Iterator[BinaryIO]:
    """The bytes of a file in any compression."""
    with naming(path), contextlib.closing(_RawFile(path)) as raw:
        head, file = _peek(cast(BinaryIO, raw), bgzf.HEAD_BYTES)
        if bgzf.is_bgzf(head):
            yield as_file(map(run_text, _runs(file, raw, READ_BYTES)))
        else:
            kind = _compression(head)
            yield as_file(_decompress(kind, file, raw)) if kind else file


def is_index(path: Path) -> bool:
    """Whether a file is the index of a VCF, which a glob easily catches."""
    if path.suffix not in (".tbi", ".csi", ".idx") or not path.is_file():
        return False
    with contextlib.suppress(InputError), open_binary(path) as file:
        return file.read(4) in _INDEX_MAGIC
    return True


def read_text(path: Path) -> bytes:
    """A small text file without its compression, byte-order mark and carriage returns."""
    with open_text(path) as source:
        text = source.read(MAX_HEADER_BYTES + 1)
        if len(text) > MAX_HEADER_BYTES:
            raise InputError(f"holds more than the limit of {MAX_HEADER_BYTES >> 20} MB")
    return text.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def read_header(file: bgzf.Readable) -> tuple[Header, bytes]:
    """The header, and the bytes that were read beyond it."""
    text, start, searched, number = bytearray(), 0, 0, 1
    while True:
        end = text.find(b"\n", searched) + 1
        if not end:
            searched = len(text)
            _check_start(bytes(text[start : start + 64]), number, whole=False)
            if searched - start > MAX_LINE_BYTES:
                raise InputError(f"line {number}: {LONG_LINE}")
            if searched > MAX_HEADER_BYTES:
                raise InputError(f"the header is above the limit of {MAX_HEADER_BYTES >> 20} MB")
            if piece := file.read(1 << 16):
                text += piece
                continue
            if start == len(text):
                raise InputError("has no #CHROM line" if text else "is empty")
            end = len(text)
        if _check_start(bytes(text[start : min(end, start + 64)]), number, whole=True):
            return _checked(Header(bytes(text[:end])), number), bytes(text[end:])
        start = searched = end
        number += 1


def _check_start(start: bytes, number: int, *, whole: bool) -> bool:
    """Whether a line that starts so is the #CHROM line. It must be one that a header may have."""
    if not whole and len(start) < 64:
        return False
    if number == 1:
        start = start.removeprefix(codecs.BOM_UTF8)
        if start.startswith(_INDEX_MAGIC):
            raise InputError("is an index, not a VCF")
    if start.startswith(b"#") or not start.strip():
        return start.upper().startswith(b"#CHROM")
    if start.lstrip().startswith(b"<"):
        cause = "this is an HTML or XML page, not a VCF; did a download fail?"
    elif start.startswith(b'"#'):
        cause = "the line is in quotes, as a spreadsheet saves it"
    elif number == 1 and start.startswith(b">"):
        cause = "this is FASTA, not a VCF; `vcfarc seq pack` stores it"
    elif number == 1 and start[1:7] in (b"VCFARC", b"SEQARC"):
        cause = "this is an archive, not a VCF"
    elif number == 1 and b"\t" not in start:
        cause = "this is not a VCF: it starts with no header line"
    else:
        cause = "no #CHROM line comes before the records"
    raise InputError(f"line {number}: {cause}")


def _checked(header: Header, number: int) -> Header:
    columns = header.columns
    if len(columns) < 8 <= len(b" ".join(columns).split()):
        raise InputError(f"line {number}: columns are separated by spaces, not tabs")
    names = tuple(name.strip().upper() for name in columns[:9])
    if names not in (SITE_COLUMNS, (*SITE_COLUMNS, b"FORMAT")):
        expected = b" ".join(SITE_COLUMNS).decode()
        raise InputError(f"line {number}: the columns must be {expected}, then FORMAT and samples")
    if len(columns) - 9 > MAX_SAMPLES:
        raise InputError(f"line {number}: more than the limit of {MAX_SAMPLES:,} samples")
    return header
