"""`pack --reference`: keeps the contigs that the cohort uses in the archive."""

from collections.abc import Sequence
from pathlib import Path

from vcfarc.archive.writer import ArchiveWriter
from vcfarc.errors import WrongReferenceError, warn
from vcfarc.query.reference import open_fasta
from vcfarc.query.reference.stored import attachments_of


def store_reference(writer: ArchiveWriter, fasta: Path, contigs: Sequence[str]) -> None:
    with open_fasta(fasta, contigs) as reference:
        lacking = [contig for contig in contigs if contig not in reference.lengths]
        if lacking and not reference.lengths:
            raise WrongReferenceError(
                f"{fasta}: has no contig {lacking[0]!r}, nor any other of the cohort's; "
                "is it the cohort's genome build?"
            )
        if lacking:
            more = f" (nor {len(lacking) - 1:,} more)" if len(lacking) > 1 else ""
            warn(f"{fasta}: has no contig {lacking[0]!r}{more}; the others are stored")
        for name, data in attachments_of(reference):
            writer.add_attachment(name, data)
