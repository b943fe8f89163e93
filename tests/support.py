"""Runs the real command and the oracles, and finds the test data."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
DATA = ROOT.parent / "shared" / "data"
# No bytecode is written: under a limit on file size it would be cut off, and break later runs.
COMMAND = [sys.executable, "-B", "-m", "vcfarc"]


def run(*args, cwd=None, input=None, env=None, code=0):
    result = subprocess.run(
        [*COMMAND, *map(str, args)],
        cwd=cwd,
        input=input or b"",
        env={**os.environ, **(env or {})},
        capture_output=True,
    )
    assert b"Traceback" not in result.stderr, result.stderr.decode(errors="replace")
    assert result.returncode == code, result.stderr.decode(errors="replace")
    return result


def data_path(name):
    if not (DATA / name).exists():
        pytest.skip(f"the real data file {name} is not in ../shared/data")
    return DATA / name


def bcftools(*args):
    if shutil.which("bcftools") is None:
        pytest.skip("bcftools is not installed")
    return subprocess.run(["bcftools", *map(str, args)], capture_output=True, check=True).stdout
