"""Hashes lines without the GIL, through a pointer to xxHash's own function."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

ctypedef uint64_t (*Hash)(const void* data, size_t size) noexcept nogil


def hash_lines(size_t function, const uint8_t[::1] text, const int64_t[::1] ends, uint64_t[::1] hashes):
    cdef int64_t line, start = 0
    with nogil:
        for line in range(ends.shape[0]):
            hashes[line] = (<Hash>function)(&text[start], ends[line] - start)
            start = ends[line]
