"""The FASTA reconstructor: applies each haplotype's variants to the reference."""
