"""Haplotypes as FASTA beside bcftools consensus, and every codec on one collection."""

import json
import subprocess
from pathlib import Path

from bench.harness import DATA, VCFARC, Section, measure, shell

REGION = "20:1000001-1999900"


def sections(work: Path) -> list[Section]:
    source, reference = DATA / "cohorts" / "1kg3_chr20_300.vcf.gz", DATA / "references/chr20.fa.gz"
    archive, bcf, piece = work / "chr20.vcfarc", work / "chr20.bcf", work / "chr20-region.fa"
    shell(f"{VCFARC} pack --quiet --force {source} -o {archive}")
    shell(f"bcftools view -e 'ALT~\"<\"' -Ob -o {bcf} {source} && bcftools index -f {bcf}")
    bases = subprocess.getoutput(f"gzip -dc {reference} | tail -n +2 | tr -d '\\n'")
    piece.write_text(f">{REGION}\n{bases[1_000_000:1_999_900]}\n")
    ours = measure(f"{VCFARC} extract {archive} -r {REGION} --reference {reference} --threads 2")
    runs = f"bcftools query -l {bcf} | xargs -I NAME bcftools consensus -f {piece} -s NAME {bcf} -H"
    theirs = measure(f"{runs} 1 && {runs} 2", 1)
    ratio = f"{ours.seconds / theirs.seconds:.3f}"
    command = f"{VCFARC} compare {archive} --reference {reference} -r {REGION} --first 50 --json"
    found = json.loads(subprocess.run(command, shell=True, capture_output=True, check=True).stdout)
    rows = [
        [
            codec["name"],
            f"{codec['bytes']:,}",
            f"{codec['pack_seconds']:.2f}",
            f"{codec['unpack_seconds']:.2f}",
            f"{codec['peak_memory_bytes'] / 1e6:.0f}",
            "" if codec["indexed_fraction"] is None else f"{codec['indexed_fraction']:.2%}",
            "yes" if codec["exact"] else "no",
        ]
        for codec in found["codecs"]
    ]
    return [
        Section(
            "Haplotypes as FASTA",
            f"`python -m bench haplotypes`. All 600 haplotypes of 1kg3_chr20_300 on {REGION}, "
            "against 600 runs of `bcftools consensus`, one after another, on an indexed BCF.",
            ["vcfarc seconds", "peak MB", "bcftools seconds", "ratio", "target"],
            [
                [
                    f"{ours.seconds:.2f}",
                    f"{ours.peak_bytes / 1e6:.0f}",
                    f"{theirs.seconds:.1f}",
                    ratio,
                    "0.1",
                ]
            ],
        ),
        Section(
            "Every codec on one collection",
            "`vcfarc compare --first 50` on the same region: 100 haplotypes. agc adds 40,917 bytes "
            "to the reference for them (recorded, not run here).",
            ["codec", "bytes", "pack seconds", "unpack seconds", "peak MB", "indexed", "exact"],
            rows,
        ),
    ]
