"""A versioned preamble, and the checksummed frames that tile the rest of a file."""

import os
import stat
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

import xxhash

from vcfarc.errors import ArchiveError, DamagedArchiveError, NewerFormatError

MARKER = b"\xf5VAF"
CHECKSUM_BYTES = 8
MAGIC_BYTES = 8
PREAMBLE_BYTES = MAGIC_BYTES + 2 + CHECKSUM_BYTES
# The marker, then one word: the kind in its low byte, the payload's length in the other seven.
_OTHER_FILES = {
    b"SEQARC": "; `vcfarc seq unpack` opens it",
    b"VCFARC": "; `vcfarc unpack` opens it",
    b"#filef": "; `vcfarc pack` makes one of a VCF",
}
_HEAD = struct.Struct("<4sQ")
HEAD_BYTES = _HEAD.size
FRAME_OVERHEAD = HEAD_BYTES + CHECKSUM_BYTES
_PIECE_BYTES = 1 << 20


class Extent(NamedTuple):
    """Where a whole frame lies in its file."""

    offset: int
    size: int

    @property
    def end(self) -> int:
        return self.offset + self.size


def checksum(*parts: bytes) -> bytes:
    state = xxhash.xxh3_64()
    for part in parts:
        state.update(part)
    return state.intdigest().to_bytes(CHECKSUM_BYTES, "little")


def sealed(data: bytes) -> bytes:
    return data + checksum(data)


def is_sealed(data: bytes) -> bool:
    return checksum(data[:-CHECKSUM_BYTES]) == data[-CHECKSUM_BYTES:]


def preamble(magic: bytes, version: int) -> bytes:
    return sealed(magic + version.to_bytes(2, "little"))


def write_frame(file: BinaryIO, kind: int, *parts: bytes) -> Extent:
    """Write a frame whose payload is the parts, joined."""
    length = sum(map(len, parts))
    head = _HEAD.pack(MARKER, length << 8 | kind)
    offset = file.tell()
    file.writelines([head, *parts, checksum(head, *parts)])
    return Extent(offset, length + FRAME_OVERHEAD)


class FrameFile:
    """A file of frames, which any number of threads may read. Damage is reported without a path."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if not stat.S_ISREG(path.stat().st_mode):
                raise ArchiveError(f"{path}: is a folder, pipe or device, not an archive file")
            self._file = open(path, "rb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise ArchiveError(f"{path}: cannot open: {error.strerror}") from None

    @property
    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def read(self, offset: int, size: int) -> bytes:
        """These bytes, or fewer where the file ends."""
        if self._file.closed:
            raise ArchiveError(f"{self.path}: is closed")
        pieces = []
        end = min(offset + size, self.size)
        try:
            while offset < end and (piece := os.pread(self._file.fileno(), end - offset, offset)):
                pieces.append(piece)
                offset += len(piece)
        except OSError as error:
            raise DamagedArchiveError(f"byte {offset:,} is unreadable: {error.strerror}") from None
        return b"".join(pieces)

    def check_preamble(self, magic: bytes, version: int, what: str) -> int:
        """The file's format version, if it is `version` or older. `what` names the file type."""
        data = self.read(0, PREAMBLE_BYTES)
        # One wrong byte in the magic is more likely damage than another file type.
        if sum(a == b for a, b in zip(data, magic, strict=False)) < MAGIC_BYTES - 1:
            hint = _OTHER_FILES.get(data[1:7], "")
            raise ArchiveError(f"{self.path}: is {'not' if data else 'empty, not'} {what}{hint}")
        if not (len(data) == PREAMBLE_BYTES and data.startswith(magic) and is_sealed(data)):
            raise DamagedArchiveError("the first bytes fail their checksum")
        found = int.from_bytes(data[MAGIC_BYTES : MAGIC_BYTES + 2], "little")
        if found > version:
            raise NewerFormatError(
                f"{self.path}: has format version {found}, and this vcfarc reads up to {version};"
                " upgrade vcfarc"
            )
        return found

    def head(self, offset: int) -> tuple[int, Extent]:
        """The kind and extent that the frame here claims. Its checksum is not read."""
        data = self.read(offset, HEAD_BYTES)
        if len(data) < HEAD_BYTES or not data.startswith(MARKER):
            raise DamagedArchiveError(f"no frame starts at byte {offset:,}")
        word = _HEAD.unpack(data)[1]
        extent = Extent(offset, (word >> 8) + FRAME_OVERHEAD)
        if extent.end > self.size:
            raise DamagedArchiveError(f"the frame at byte {offset:,} runs past the file's end")
        return word & 0xFF, extent

    def payload(self, extent: Extent, kind: int) -> bytes:
        """The checked payload of a frame that must have this extent and kind."""
        if self.head(extent.offset) != (kind, extent):
            raise DamagedArchiveError(
                f"the frame at byte {extent.offset:,} has the wrong kind or length"
            )
        payload = self.read(extent.offset + HEAD_BYTES, extent.size - FRAME_OVERHEAD)
        stored = self.read(extent.end - CHECKSUM_BYTES, CHECKSUM_BYTES)
        if checksum(self.read(extent.offset, HEAD_BYTES), payload) != stored:
            raise DamagedArchiveError(
                f"bytes {extent.offset:,} to {extent.end - 1:,} fail their checksum"
            )
        return payload

    def intact_frames(self, start: int, end: int) -> Iterator[tuple[int, Extent]]:
        """The kind and extent of each intact frame in these bytes, whatever lies between them."""
        # Damage can make a few lengths wrong; only a crafted file wastes more hashing than this.
        patience = 64 * (end - start)
        while patience > 0 and (start := self._next_marker(start, end)) < end:
            try:
                kind, extent = self.head(start)
                if extent.end <= end and self._is_intact(extent):
                    yield kind, extent
                    start = extent.end
                    continue
                patience -= min(extent.size, end - start)
            except DamagedArchiveError:
                pass
            start += 1

    def _is_intact(self, extent: Extent) -> bool:
        state, stop = xxhash.xxh3_64(), extent.end - CHECKSUM_BYTES
        for offset in range(extent.offset, stop, _PIECE_BYTES):
            state.update(self.read(offset, min(_PIECE_BYTES, stop - offset)))
        return state.intdigest() == int.from_bytes(self.read(stop, CHECKSUM_BYTES), "little")

    def _next_marker(self, start: int, end: int) -> int:
        step = 4096  # A disk's bad sector then hides no more than its neighbour.
        for offset in range(start, end, step):
            try:
                return offset + self.read(offset, step + len(MARKER) - 1).index(MARKER)
            except (ValueError, DamagedArchiveError):
                continue
        return end

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
