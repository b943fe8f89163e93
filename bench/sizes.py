"""Archive sizes on the real cohorts, against the best peer of each."""

import csv
from pathlib import Path
from statistics import geometric_mean

from bench.harness import DATA, VCFARC, Section, shell

PEERS = DATA.parent / "peers.tsv"
METHODS = {"default": "", "`--best`": "--best", "`--codec tgc`": "--codec tgc"}


def best_peers() -> dict[str, tuple[str, int]]:
    """Each file's smallest peer and its size."""
    with PEERS.open() as file:
        rows = csv.DictReader((line for line in file if line[0] != "#"), delimiter="\t")
        return {
            row["file"]: (next(peer for peer in row if row[peer] == row["best"]), int(row["best"]))
            for row in rows
        }


def archive_size(name: str, options: str, work: Path) -> int:
    archive = work / "sizes.vcfarc"
    source = DATA / "cohorts" / name
    shell(f"{VCFARC} pack --quiet --force --verify {options} {source} -o {archive}")
    return archive.stat().st_size


def sections(work: Path) -> list[Section]:
    rows = []
    ratios: dict[str, list[float]] = {method: [] for method in METHODS}
    for name, (peer, peer_size) in best_peers().items():
        row = [name.removesuffix(".vcf.gz"), peer, f"{peer_size:,}"]
        for method, options in METHODS.items():
            size = archive_size(name, options, work)
            ratios[method].append(size / peer_size)
            row.append(f"{size:,} ({size / peer_size:.3f})")
        rows.append(row)
    rows.append(["geometric mean", "", "", *(f"{geometric_mean(r):.3f}" for r in ratios.values())])
    method = (
        "Bytes of the whole archive, each file packed alone with `pack --verify`. In brackets is "
        "the ratio to the smallest of bgzip, BCF, zstd, xz, bzip2, xSqueezeIt, GSC, VCFShark and "
        "GTShark on that file. Their sizes are recorded from their own builds, not run here."
    )
    return [Section("Sizes", method, ["file", "best peer", "its bytes", *METHODS], rows)]
