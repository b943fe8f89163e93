"""Times commands, and makes the inputs that several topics share."""

import gzip
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from vcfarc.archive.atomic import atomic_output

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
VCFARC = shlex.quote(str(Path(sys.executable).with_name("vcfarc")))


@dataclass
class Section:
    title: str
    method: str
    columns: list[str]
    rows: list[list[str]]

    def markdown(self) -> str:
        table = [self.columns, ["---"] * len(self.columns), *self.rows]
        lines = ["| " + " | ".join(map(str, row)) + " |" for row in table]
        return "\n".join([f"## {self.title}", "", self.method, "", *lines, ""])


@dataclass
class Timing:
    seconds: float
    peak_bytes: int


def shell(command: str) -> None:
    subprocess.run(["bash", "-o", "pipefail", "-c", command], check=True)


def measure(shell_command: str, repeats: int = 3) -> Timing:
    """The least wall time and the most resident memory over the runs. Output is discarded."""
    times, peaks = [], []
    for _ in range(min(repeats, int(os.environ.get("BENCH_REPEATS", repeats)))):
        # GNU time reports the memory: a child of this process would count our pages as its own.
        with tempfile.NamedTemporaryFile("r") as report:
            timed = ["time", "-f", "%M", "-o", report.name, "bash", "-o", "pipefail", "-c"]
            start = time.perf_counter()
            result = subprocess.run(
                [*timed, shell_command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
            )
            times.append(time.perf_counter() - start)
            if result.returncode:
                raise RuntimeError(f"{shell_command}: {result.stderr.decode(errors='replace')}")
            peaks.append(1024 * int(report.read()))
    return Timing(min(times), max(peaks))


def repeat_vcf(source: Path, target: Path, times: int) -> Path:
    """A BGZF file of the source's records again and again, with POS and END shifted."""
    if target.exists():
        return target
    with gzip.open(source) as file:
        lines = file.readlines()
    header = b"".join(line for line in lines if line.startswith(b"#"))
    records = [line.split(b"\t", 8) for line in lines if not line.startswith(b"#")]
    step = int(records[-1][1]) - int(records[0][1]) + 1000
    with (
        atomic_output(target) as out,
        subprocess.Popen(["bgzip", "-@2"], stdin=subprocess.PIPE, stdout=out) as bgzip,
    ):
        bgzip.stdin.write(header)
        for shift in range(0, times * step, step):
            for chrom, pos, *middle, info, rest in records:
                info = re.sub(
                    rb"(?<![^;])END=(\d+)", lambda m, by=shift: b"END=%d" % (int(m[1]) + by), info
                )
                columns = [chrom, b"%d" % (int(pos) + shift), *middle, info, rest]
                bgzip.stdin.write(b"\t".join(columns))
    return target


def long_cohort(work: Path) -> Path:
    return repeat_vcf(DATA / "cohorts" / "1kg3_chr7.vcf.gz", work / "long.vcf.gz", 20)


def long_bcf(work: Path) -> Path:
    path = work / "long.bcf"
    if not (work / "long.bcf.csi").exists():
        shell(f"bcftools view --threads 2 -Ob -o {path} {long_cohort(work)}")
        shell(f"bcftools index {path}")
    return path


def long_archive(work: Path) -> Path:
    """Packed anew each time, so that it is always this version's."""
    path = work / "long.vcfarc"
    shell(f"{VCFARC} pack --quiet --force {long_cohort(work)} -o {path}")
    return path
