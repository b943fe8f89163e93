"""Ten times the records, ten times the samples, and 100,000 samples, under a memory cap."""

import gzip
from pathlib import Path

from bench.harness import VCFARC, Section, Timing, measure, shell
from bench.simulated import simulated_cohort
from vcfarc.archive.atomic import atomic_output

CAP_BYTES = 2 * 10**9
SAMPLES, LENGTH, RECORDS = 100_000, 1_000_000, 20_000
JOBS = ("pack", "unpack", "extract")


def corner(source: Path, samples: int, records: int) -> Path:
    """The source's first samples in its first records."""
    path = source.with_name(f"scaling_{samples}_{records}.vcf.gz")
    if not path.exists():
        with gzip.open(source) as file:
            header = next(n for n, line in enumerate(file, 1) if line.startswith(b"#CHROM"))
        with atomic_output(path) as out:
            lines = f"head -n {header + records} <(bgzip -dc {source})"
            shell(f"{lines} | cut -f 1-{9 + samples} | bgzip -@2 > {out.name}")
    return path


def cohorts(work: Path) -> dict[tuple[int, int], Path]:
    source = simulated_cohort(work, SAMPLES, LENGTH)
    shapes = [(SAMPLES // 10, RECORDS // 10), (SAMPLES // 10, RECORDS), (SAMPLES, RECORDS)]
    return {shape: corner(source, *shape) for shape in shapes}


def _timings(vcf: Path, archive: Path) -> list[Timing]:
    capped = f"ulimit -d {CAP_BYTES // 1024}; {VCFARC}"
    return [
        measure(f"{capped} pack -q --force --threads 2 {vcf} -o {archive}", 1),
        measure(f"{capped} unpack --threads 2 --stdout {archive}", 1),
        measure(f"{capped} extract --threads 2 -s HG00173 {archive}", 1),
    ]


def sections(work: Path) -> list[Section]:
    rows, above = [], None
    for (samples, records), vcf in cohorts(work).items():
        timings = _timings(vcf, work / "scaling.vcfarc")
        cells = [f"{timing.seconds:.2f}" for timing in timings]
        for job, earlier in enumerate(above or []):
            cells[job] += f" ({timings[job].seconds / earlier.seconds:.1f} times)"
        peak = max(timing.peak_bytes for timing in timings)
        rows.append([f"{samples:,}", f"{records:,}", *cells, f"{peak / 1e6:.0f}"])
        above = timings
    method = (
        "Parts of one cohort simulated by msprime, on two threads, with the heap capped at 2 GB by "
        "`ulimit -d`. `extract` takes one sample. Each row has ten times the calls of the row "
        "above, and should take at most 12 times as long. Times include start-up."
    )
    columns = ["samples", "records", *(f"`{job}`, s" for job in JOBS), "peak memory, MB"]
    return [Section("Scaling", method, columns, rows)]
