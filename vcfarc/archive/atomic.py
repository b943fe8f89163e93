"""Outputs that appear whole or not at all."""

import contextlib
import glob
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from vcfarc.errors import OutputError, UsageError


def check_output(path: Path, *, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that would destroy something."""
    if path == Path("-"):
        raise UsageError("this output cannot go to standard output; give it a file's name")
    if path.is_dir():
        raise OutputError(f"{path}: is a folder, not a file")
    if not os.path.lexists(path) or _is_stream(path):
        return
    for source in inputs:
        if path.exists() and source.exists() and path.samefile(source):
            raise OutputError(f"{path}: the output is also an input")
    if not force:
        raise OutputError(f"{path}: already exists; use --force to overwrite it")


@contextlib.contextmanager
def atomic_output(
    path: Path, *, force: bool = False, inputs: Iterable[Path] = ()
) -> Iterator[BinaryIO]:
    """A file that takes the name `path`, synced, only if the block ends without an exception.

    Until then the file's `name` is a temporary path beside it. A device or pipe is written
    directly. An OSError that names no other file becomes an OutputError that names this one.
    """
    check_output(path, force=force, inputs=inputs)
    temporary = path.with_name(f"{_temporary_stem(path)}.{os.urandom(4).hex()}.tmp")
    try:
        if _is_stream(path):
            with open(path, "wb") as file:
                yield file
            return
        with open(temporary, "x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        # Another process may have taken the name meanwhile.
        check_output(path, force=force)
        os.replace(temporary, path)
        _sync_folder(path.parent)
    except OSError as error:
        if isinstance(error, BrokenPipeError) or (
            error.filename is not None and str(error.filename) not in (str(temporary), str(path))
        ):
            raise
        raise OutputError(f"{path}: cannot write: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: Path) -> None:
    """Delete what a killed writer left: it may hold the very sample that is now being removed."""
    for leftover in path.parent.glob(f"{glob.escape(_temporary_stem(path))}.{'[0-9a-f]' * 8}.tmp"):
        with contextlib.suppress(OSError):
            leftover.unlink()


def _temporary_stem(path: Path) -> str:
    """Short enough for any file system, and still this name's own."""
    if len(path.name) <= 48:
        return f".{path.name}"
    return f".{path.name[:48]}-{zlib.crc32(os.fsencode(path.name)):08x}"


def path_inside(folder: Path, name: str) -> Path:
    """Where a stored name goes in `folder`. It cannot lead outside, nor through a link."""
    parts = PurePosixPath(name).parts
    if not parts or name.startswith("/") or ".." in parts or "\0" in name:
        raise OutputError(f"{folder}: the stored name {name!r} would lead outside this folder")
    path = folder
    for part in parts:
        path = path / part
        if path.is_symlink():
            raise OutputError(f"{path}: is a symbolic link, and nothing is written through one")
    return path


def _is_stream(path: Path) -> bool:
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return stat.S_ISCHR(mode) or stat.S_ISFIFO(mode)


def _sync_folder(folder: Path) -> None:
    # Some network file systems cannot sync a folder; the rename has happened all the same.
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
