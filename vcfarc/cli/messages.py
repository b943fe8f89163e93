"""What is said to a person, on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator

GZIP_NOTE = "The text is kept exactly, not gzip's bytes: a restored .gz has another MD5."
BCF_NOTE = "BCF is archived as the VCF text that htslib prints for it."


def printable(text: str) -> str:
    """Text from a file, with nothing left in it that a terminal would act on."""

    def escaped(letter: str) -> str:
        if "\udc80" <= letter <= "\udcff":
            return f"\\x{ord(letter) & 0xFF:02x}"
        return letter if letter.isprintable() else letter.encode("unicode_escape").decode()

    return text if text.isprintable() else "".join(map(escaped, text))


def say(message: str, quiet: bool = False) -> None:
    if not quiet:
        print(printable(message), file=sys.stderr)


def human_bytes(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5 or unit == "TB":
            break
        size /= 1000
    return f"{size:.3g} {unit}" if size < 999.5 else f"{size:,.0f} {unit}"


@contextlib.contextmanager
def progress_bar(label: str, quiet: bool) -> Iterator[Callable[[int, int], None]]:
    if quiet or not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)
