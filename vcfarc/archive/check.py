"""Checks every byte of an archive that lies outside its blocks' streams."""

from collections.abc import Callable, Iterator
from functools import partial

from vcfarc.archive.catalog import Member
from vcfarc.archive.commit import FIRST_FRAME
from vcfarc.archive.frames import Extent
from vcfarc.archive.reader import Archive
from vcfarc.errors import DamagedArchiveError


def check_container(archive: Archive) -> list[str]:
    """A line for each damage. Blocks are left to `Archive.read_block`, which checks them whole."""
    faults = [
        f"commit slot {number} of all members fails its checksum"
        for number, slot in enumerate(archive.slots, 1)
        if slot is None
    ]
    lines = [f"{archive.path}: damaged: {fault}" for fault in (*faults, *_tiling_faults(archive))]
    for check in _checks(archive):
        try:
            check()
        except DamagedArchiveError as error:
            lines.append(str(error))
    if not lines and len(archive.samples()) != archive.sample_count:
        lines.append(f"{archive.path}: damaged: the index counts the samples wrongly")
    return list(dict.fromkeys(lines))


def _checks(archive: Archive) -> Iterator[Callable[[], object]]:
    for member in archive.members:
        for extent in member.headers:
            yield partial(archive.header_copy, member, extent)
        yield partial(_check_header, archive, member)
    for name in archive.attachments:
        yield partial(archive.read_attachment, name)


def _check_header(archive: Archive, member: Member) -> None:
    first, second = (archive.header_copy(member, extent) for extent in member.headers)
    if (first.base, first.data) != (second.base, second.data):
        raise DamagedArchiveError(
            f"{archive.path}: damaged: member {member.name}, header: its two copies differ"
        )
    archive.header_text(member)


def _tiling_faults(archive: Archive) -> Iterator[str]:
    """What the catalog does not list must be intact frames, of kinds from a later version."""
    listed = [*archive.catalog_extents, *archive.attachment_extents.values()]
    for member in archive.members:
        listed += [*member.headers, *(entry.extent for entry in member.blocks)]
    reached = FIRST_FRAME
    for extent in sorted(listed):
        if extent.offset < reached:
            yield f"two frames overlap at byte {extent.offset:,}"
        elif not _is_tiled(archive, Extent(reached, extent.offset - reached)):
            yield f"bytes {reached:,} to {extent.offset - 1:,}, of no member, fail their checksum"
        reached = max(reached, extent.end)


def _is_tiled(archive: Archive, gap: Extent) -> bool:
    frames = archive.file.intact_frames(gap.offset, gap.end)
    return sum(extent.size for _, extent in frames) == gap.size
