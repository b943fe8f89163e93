"""Chooses the earlier header that a new one is coded against."""

from collections import deque

from vcfarc.archive.catalog import Member
from vcfarc.archive.payloads import StoredHeader

REMEMBERED_ROOTS = 8


class HeaderCoder:
    """A base is always a root, so that a header depends on at most one other."""

    def __init__(self) -> None:
        self._roots: deque[tuple[int, bytes, set[bytes]]] = deque(maxlen=REMEMBERED_ROOTS)

    def add_root(self, member: Member, text: bytes) -> None:
        self._roots.append((member.id, text, _items(text)))

    def encode(self, member: Member, text: bytes) -> StoredHeader:
        from vcfarc.codecs.headers import encode_header

        items = _items(text)
        shared, base, base_text = max(
            ((_weight(items & known), number, root) for number, root, known in self._roots),
            default=(0, 0, b""),
        )
        if shared and 3 * shared >= _weight(items):
            return StoredHeader(member, base, encode_header(text, base_text))
        self.add_root(member, text)
        return StoredHeader(member, member.id, encode_header(text, None))


def _items(text: bytes) -> set[bytes]:
    """The meta lines and the sample names."""
    return set(text.replace(b"\t", b"\n").split(b"\n"))


def _weight(items: set[bytes]) -> int:
    return sum(map(len, items))
