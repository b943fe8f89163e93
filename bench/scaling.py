"""How time grows with records and with samples, under a cap on memory."""

from pathlib import Path

from bench.harness import VCFARC, Section, measure, simulated_cohort

CAP_KB = 2_000_000
COHORTS = {
    "the base": (10_000, 200_000),
    "ten times the length": (10_000, 2_000_000),
    "ten times the samples": (100_000, 200_000),
}


def sections(work: Path) -> list[Section]:
    archive, rows, base = work / "scaling.vcfarc", [], []
    for name, (samples, length) in COHORTS.items():
        vcf = simulated_cohort(work, samples, length, most_records=length // 100)
        jobs = (f"pack {vcf} --force -o", "unpack --stdout", "extract -s HG00173")
        timings = [
            measure(f"ulimit -d {CAP_KB}; {VCFARC} {job} {archive} --threads 2", 2) for job in jobs
        ]
        base = base or timings
        cells = [
            f"{ours.seconds:.2f} ({ours.seconds / first.seconds:.1f})"
            for ours, first in zip(timings, base, strict=True)
        ]
        peak = max(timing.peak_bytes for timing in timings)
        rows.append([name, f"{samples:,}", f"{length // 100:,}", *cells, f"{peak / 1e6:.0f}"])
    method = (
        "`python -m bench scaling`. Cohorts from msprime, under `ulimit -d` of 2 GB. Seconds, start-up "
        "included, and in brackets the ratio to the base, whose target is 12."
    )
    columns = ["cohort", "samples", "records", "pack", "unpack", "one sample", "peak MB"]
    return [Section("Scaling", method, columns, rows)]
