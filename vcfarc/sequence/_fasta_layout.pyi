from collections.abc import Iterable

def split(
    text: bytes | memoryview, most_records: int
) -> tuple[list[bytes], tuple[bytes, bytes, bytes], int]:
    """Each record's letters; the headers, spacing and cases; the bytes of text they cover."""

def join(records: Iterable[bytes], layout: tuple[bytes, ...], size: int) -> bytes:
    """The text of `size` bytes that `split` took apart."""
