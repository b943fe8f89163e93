"""The size of real genome collections under each sequence codec."""

import gzip
import io
from pathlib import Path

from bench.harness import DATA, Section
from vcfarc.ops.seq_pack import seq_pack
from vcfarc.ops.seq_unpack import seq_unpack
from vcfarc.sequence.codec import CODECS

GENOMES = DATA / "genomes"


def collections(work: Path) -> list[tuple[str, Path, list[Path]]]:
    found = []
    for species, folder, name in (
        ("S. aureus", "s_aureus", "COL"),
        ("H. pylori", "h_pylori", "G27"),
    ):
        reference = GENOMES / folder / f"{name}.fasta.gz"
        others = sorted(set(reference.parent.iterdir()) - {reference})
        drafts = [file for file in others if "contigs" in file.name]
        finished = [file for file in others if file not in drafts]
        found.append((f"{species}, {len(finished)} finished, against {name}", reference, finished))
        found.append((f"{species}, a draft, against {name}", reference, drafts))
    viruses, first = GENOMES / "sars_cov_2.fa.gz", work / "first_sars_cov_2.fa"
    first.write_bytes(gzip.decompress(viruses.read_bytes()).split(b"\n>")[0])
    return [*found, ("SARS-CoV-2, against the first", first, [viruses])]


def sections(work: Path) -> list[Section]:
    rows, packed = [], work / "genomes.seqarc"
    for label, reference, files in collections(work):
        text = b"".join(gzip.decompress(file.read_bytes()) for file in files)
        sizes = [len(text), sum(file.stat().st_size for file in files)]
        for codec in CODECS:
            sizes.append(
                seq_pack(files, [reference], packed, codec=codec, force=True).archive_bytes
            )
            seq_unpack(packed, [reference], restored := io.BytesIO())
            if restored.getvalue() != text:
                raise RuntimeError(f"{codec} does not restore {label}")
        rows.append([label, *(f"{size:,}" for size in sizes)])
    method = (
        "Bytes of the whole `.seqarc` from `vcfarc seq pack --codec NAME`, without the reference. "
        "Each was unpacked and compared with its source."
    )
    return [Section("Real genomes", method, ["collection", "FASTA", "gzip", *CODECS], rows)]
