"""Appends VCF files to an archive as further members."""

import os
from collections.abc import Sequence
from pathlib import Path

from vcfarc.archive.writer import append_archive
from vcfarc.codecs.blocks import Method
from vcfarc.errors import InputError
from vcfarc.ops.pack import PackReport, pack_files
from vcfarc.parallel import Progress, no_progress, open_executor


def add(
    path: Path,
    files: Sequence[Path],
    *,
    codec: str | None = None,
    best: bool | None = None,
    genotypes_only: bool = False,
    keep_malformed: bool = False,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> PackReport:
    """Add all the files or none. The codec and the level default to the last member's."""
    with open_executor(threads) as executor, append_archive(path) as writer:
        before = path.stat().st_size
        taken = {member.name for member in writer.members}
        for file in files:
            _refuse_if_packed(file, taken)
        last = writer.members[-1] if writer.members else Method()
        report = pack_files(
            writer,
            files,
            Method(codec or last.codec, last.best if best is None else best),
            executor,
            genotypes_only=genotypes_only,
            keep_malformed=keep_malformed,
            taken=taken,
            progress=progress,
        )
    report.archive_bytes = path.stat().st_size - before
    return report


def _refuse_if_packed(file: Path, taken: set[str]) -> None:
    """A member's name may hold some of its file's folders."""
    parts = Path(os.path.abspath(file)).parts
    for start in range(1, len(parts)):
        if (name := "/".join(parts[start:])) in taken:
            raise InputError(
                f"{file}: the archive has a member named {name} already; "
                "if this is another file, add it under another name"
            )
