"""Converts between VCF and BCF with cyvcf2.

It runs in a process of its own, because htslib prints its errors and may abort on what it dislikes.
"""

import contextlib
import gzip
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import IO

from vcfarc.errors import InputError, OutputError, VcfarcError, warn

Pieces = Iterable[bytes | memoryview]

# Of the style of header lines, which are written all the same.
_HARMLESS_REMARKS = ("[W::bcf_hdr_check_sanity]", "[W::bcf_hrec_check]")
_CONVERT = """
import sys, cyvcf2
reader = cyvcf2.VCF("-", lazy=True)
writer = cyvcf2.Writer("-", reader, mode=sys.argv[1])
writer.write_header()
for record in reader:
    writer.write_record(record)
writer.close()
"""


def bcf_text(uncompressed: Pieces) -> Generator[bytes, None, None]:
    """BCF as the text that htslib prints for it."""
    yield from _convert(
        uncompressed, "w", lambda says: InputError(f"the BCF is cut off or damaged; {says}")
    )


def bcf_bytes(text: Pieces) -> Generator[bytes, None, None]:
    """Uncompressed BCF: our own writer compresses it, on all threads."""
    lines = yield from _convert(
        text,
        "wb0",
        lambda says: OutputError(f"BCF cannot hold these records, though VCF can; {says}"),
    )
    if remarks := [line for line in lines if not line.startswith(_HARMLESS_REMARKS)]:
        warn(f"the BCF may differ from the archived text; htslib says: {remarks[0]}")


def _convert(
    pieces: Pieces, mode: str, failure: Callable[[str], VcfarcError]
) -> Generator[bytes, None, list[str]]:
    """Yields the output, and returns what htslib printed."""
    with (
        tempfile.TemporaryFile() as messages,
        ThreadPoolExecutor(1) as feeder,
        subprocess.Popen(
            [sys.executable, "-P", "-c", _CONVERT, mode],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=messages,
        ) as htslib,
    ):
        assert htslib.stdin is not None and htslib.stdout is not None
        fed = feeder.submit(_feed, pieces, htslib.stdin)
        try:
            output = htslib.stdout if mode == "w" else gzip.GzipFile(fileobj=htslib.stdout)
            # The BGZF is cut off if htslib stops, which its exit code then says.
            with contextlib.suppress(EOFError):
                while piece := output.read(1 << 20):
                    yield piece
            fed.result()
            failed = htslib.wait()
        finally:
            htslib.kill()
            fed.exception()
        messages.seek(0)
        lines = messages.read(1 << 20).decode(errors="replace").splitlines()
    if failed:
        errors = [line for line in lines if line.startswith("[E::")] or lines[-1:] or ["it stopped"]
        raise failure(f"htslib says: {errors[0]}")
    return lines


def _feed(pieces: Pieces, pipe: IO[bytes]) -> None:
    with contextlib.suppress(BrokenPipeError), pipe:
        pipe.writelines(pieces)
