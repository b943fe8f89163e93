"""FASTA, and the referential codecs."""
