"""A cohort simulated at chromosome scale, where nothing repeats: size against speed."""

from pathlib import Path

from bench.harness import ROOT, VCFARC, Section, measure, simulated_cohort
from vcfarc.ops.plots import plot_size_and_speed


def sections(work: Path) -> list[Section]:
    vcf, out = simulated_cohort(work, 2504, 20_000_000), work / "simulated"
    pack, unpack = (
        f"{VCFARC} pack {vcf} --force --threads 2 -o",
        f"{VCFARC} unpack --stdout --threads 2",
    )
    tools = {
        "vcfarc": (f"{pack} {out}.a", f"{unpack} {out}.a", ["a"]),
        "vcfarc --best": (f"{pack} {out}.b --best", f"{unpack} {out}.b", ["b"]),
        "vcfarc --codec tgc": (f"{pack} {out}.t --codec tgc", f"{unpack} {out}.t", ["t"]),
        "bgzip": (f"bgzip -dc {vcf} | bgzip -@2 > {out}.gz", f"bgzip -dc -@2 {out}.gz", ["gz"]),
        "BCF": (
            f"bcftools view --threads 2 -Ob -o {out}.bcf {vcf}",
            f"bcftools view --threads 2 {out}.bcf",
            ["bcf"],
        ),
        "plink2": (
            f"plink2 --vcf {vcf} --make-pgen vzs --threads 2 --out {out}",
            None,
            ["pgen", "pvar.zst", "psam"],
        ),
    }
    rows, points = [], []
    for name, (packing, unpacking, suffixes) in tools.items():
        seconds = measure(packing, 1).seconds
        size = sum(Path(f"{out}.{suffix}").stat().st_size for suffix in suffixes)
        back = f"{measure(unpacking, 1).seconds:.1f}" if unpacking else ""
        rows.append([name, f"{size:,}", f"{seconds:.1f}", back])
        points.append((name, seconds, size))
    title = "2,504 simulated samples, 20 Mb"
    plot_size_and_speed(points, title, ROOT / "docs" / "size-speed.png", force=True)
    method = (
        f"`python -m bench simulated`. {title}, from msprime by `fixtures/simulate.py`. Each tool "
        "reads BGZF and runs once, with two threads. plink2 does not give the text back.\n\n"
        "![Size against the time to pack](size-speed.png)"
    )
    return [
        Section(
            "A simulated chromosome",
            method,
            ["tool", "bytes", "pack seconds", "unpack seconds"],
            rows,
        )
    ]
