"""The arguments and helpers that several commands share."""

import os
from pathlib import Path
from typing import Annotated

import typer

from vcfarc.cli.messages import human_bytes as human_bytes
from vcfarc.cli.messages import printable as printable
from vcfarc.cli.messages import progress_bar as progress_bar
from vcfarc.cli.messages import say as say
from vcfarc.errors import UsageError

ArchiveArgument = Annotated[
    Path | None,
    typer.Argument(
        metavar="[ARCHIVE]",
        help="Default: $VCFARC_ARCHIVE, else the only *.vcfarc in this folder.",
        show_default=False,
    ),
]
Threads = Annotated[
    int | None,
    typer.Option("--threads", min=1, metavar="N", help="Default: the cores that vcfarc may use."),
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite an output that exists.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on a Dask cluster: tcp://host:port, or local to start workers here.",
    ),
]


def find_archive(given: Path | None) -> Path:
    if given is not None:
        return given
    if named := os.environ.get("VCFARC_ARCHIVE"):
        return Path(named)
    found = sorted(Path().glob("*.vcfarc"))
    if len(found) == 1:
        return found[0]
    if found:
        raise UsageError(f"name one of the archives in this folder: {', '.join(map(str, found))}")
    raise UsageError("this folder has no *.vcfarc; name an archive, or set VCFARC_ARCHIVE")
