"""BCF as the text that htslib prints for it."""

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import IO

from vcfarc.errors import InputError

# htslib runs in a process of its own: it prints its errors, and may abort on a damaged file.
_PRINT_AS_VCF = """
import cyvcf2
reader = cyvcf2.VCF("-", lazy=True)
writer = cyvcf2.Writer("-", reader, mode="w")
writer.write_header()
for record in reader:
    writer.write_record(record)
writer.close()
"""


def bcf_text(uncompressed: Iterable[bytes]) -> Generator[bytes, None, None]:
    with (
        tempfile.TemporaryFile() as messages,
        ThreadPoolExecutor(1) as feeder,
        subprocess.Popen(
            [sys.executable, "-P", "-c", _PRINT_AS_VCF],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=messages,
            bufsize=0,
        ) as htslib,
    ):
        assert htslib.stdin is not None and htslib.stdout is not None
        fed = feeder.submit(_feed, uncompressed, htslib.stdin)
        try:
            while text := htslib.stdout.read(1 << 20):
                yield text
            fed.result()
            if htslib.wait():
                messages.seek(0)
                lines = messages.read().decode(errors="replace").splitlines() or ["it stopped"]
                cause = next((line for line in lines if line.startswith("[E::")), lines[-1])
                raise InputError(f"the BCF is cut off or damaged; htslib says: {cause}")
        finally:
            htslib.kill()


def _feed(pieces: Iterable[bytes], pipe: IO[bytes]) -> None:
    with contextlib.suppress(BrokenPipeError), pipe:
        for piece in pieces:
            rest = memoryview(piece)
            while rest:
                rest = rest[pipe.write(rest) :]
