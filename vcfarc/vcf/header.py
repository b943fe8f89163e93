"""A member's header: its exact bytes, and what they say."""

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

SITE_COLUMNS = (b"#CHROM", b"POS", b"ID", b"REF", b"ALT", b"QUAL", b"FILTER", b"INFO")


@dataclass(frozen=True)
class Header:
    text: bytes  # through the end of the #CHROM line

    @classmethod
    def build(cls, meta_lines: Iterable[bytes], samples: Sequence[str]) -> "Header":
        names = [name.encode("utf-8", "surrogateescape") for name in samples]
        columns = [*SITE_COLUMNS, b"FORMAT", *names] if names else SITE_COLUMNS
        return cls(b"\n".join([*meta_lines, b"\t".join(columns), b""]))

    @property
    def lines(self) -> int:
        return self.text.count(b"\n")

    @cached_property
    def _lines(self) -> list[bytes]:
        text = self.text.removeprefix(codecs.BOM_UTF8).removesuffix(b"\n")
        return [line.rstrip(b"\r\t ") for line in text.split(b"\n")]

    @cached_property
    def meta_lines(self) -> list[bytes]:
        return [line for line in self._lines if line.startswith(b"##")]

    @cached_property
    def columns(self) -> list[bytes]:
        return self._lines[-1].split(b"\t")

    @cached_property
    def samples(self) -> list[str]:
        return [name.decode("utf-8", "surrogateescape") for name in self.columns[9:]]
