"""What an input may hold. Readers of an archive allocate nothing beyond these either."""

MAX_SAMPLES = 1 << 24
MAX_ALLELES = 1 << 20
MAX_PLOIDY = (1 << 16) - 1
MAX_HAPLOTYPES = 1 << 25  # samples times the highest ploidy; a codec keeps state for each
MAX_CONTIGS = 1 << 24
MAX_POSITION = 10**18 - 1
MAX_LINE_BYTES = 256 << 20
MAX_HEADER_BYTES = 512 << 20
MAX_BLOCK_LINES = 1 << 20
# The bit-vectors of one record, and of one block.
MAX_BIT_BYTES = 512 << 20
# The text of one block without its genotypes: a full block, and then one longest line.
MAX_BLOCK_FIELD_BYTES = 384 << 20
