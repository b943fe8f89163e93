"""The start of an archive: its magic, and two slots that say how much of the file is committed."""

import struct
from typing import NamedTuple

from vcfarc.archive.frames import CHECKSUM_BYTES, PREAMBLE_BYTES, FrameFile, is_sealed, sealed

MAGIC = b"\x89VCFARC\n"
FORMAT_VERSION = 1
_SLOT = struct.Struct("<QQ")
_SLOT_BYTES = _SLOT.size + CHECKSUM_BYTES
SLOT_OFFSETS = (PREAMBLE_BYTES, PREAMBLE_BYTES + _SLOT_BYTES)
FIRST_FRAME = PREAMBLE_BYTES + 2 * _SLOT_BYTES


class Commit(NamedTuple):
    """A state of the archive. A later state is longer, so it compares as greater."""

    length: int
    catalog_offset: int

    def slot(self) -> bytes:
        return sealed(_SLOT.pack(*self))


def read_slots(file: FrameFile) -> list[Commit | None]:
    """What each slot holds; None where it is damaged."""
    slots = [file.read(offset, _SLOT_BYTES) for offset in SLOT_OFFSETS]
    return [
        Commit(*_SLOT.unpack_from(slot)) if len(slot) == _SLOT_BYTES and is_sealed(slot) else None
        for slot in slots
    ]
