"""Both strands of a text under one coordinate, and the matches that point into it.

Position p >= 0 is letter p. Position p < 0 is the complement of letter ~p, so that on either
strand the next letter is at p + 1.
"""

from libc.stdint cimport int64_t, uint8_t

cdef enum:
    # Unmatched stretches of this length join the pool, which later targets copy from.
    POOLED_LETTERS = 24
    MAX_POOL = 1 << 30


cdef struct Text:
    const uint8_t* data
    int64_t size


cdef struct Match:
    int64_t start   # in the target
    int64_t source  # in the reference followed by the pool
    int64_t length


cdef inline uint8_t complement(uint8_t letter) noexcept nogil:
    """Its own inverse on every byte: only A, C, G and T change."""
    return letter ^ (21 * ((letter == c'A') | (letter == c'T')) + 4 * (letter & 0xFB == c'C'))


cdef inline uint8_t letter_at(const Text* text, int64_t position) noexcept nogil:
    return text.data[position] if position >= 0 else complement(text.data[~position])


cdef inline bint holds(const Text* text, int64_t position) noexcept nogil:
    return -text.size <= position < text.size


cdef inline int64_t letters_ahead(const Text* text, int64_t position) noexcept nogil:
    return text.size - position if position >= 0 else -position


cdef inline int64_t letters_behind(const Text* text, int64_t position) noexcept nogil:
    return position if position >= 0 else text.size + position


cdef inline bint joins_pool(int64_t letters, int64_t pool_size) noexcept nogil:
    return POOLED_LETTERS <= letters <= MAX_POOL - pool_size
