"""Loops over a column of byte strings."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcmp

from vcfarc.buffer cimport Buffer, append, append_int64, release, to_bytes


def gather(const uint8_t[::1] data, const int64_t[::1] offsets, const int64_t[::1] indices):
    cdef Buffer text = Buffer(NULL, 0, 0, False), ends = Buffer(NULL, 0, 0, False)
    cdef int64_t i, item
    try:
        with nogil:
            append_int64(&ends, 0)
            for i in range(indices.shape[0]):
                item = indices[i]
                if not 0 <= item < offsets.shape[0] - 1:
                    raise IndexError(item)
                append(&text, &data[offsets[item]], offsets[item + 1] - offsets[item])
                append_int64(&ends, text.size)
        return to_bytes(&text), to_bytes(&ends)
    finally:
        release(&text)
        release(&ends)


def factorize(const uint8_t[::1] data, const int64_t[::1] offsets, int32_t[::1] codes):
    cdef dict known = {}
    cdef int64_t i, size, previous_size = -1
    cdef const char* item
    for i in range(codes.shape[0]):
        item, size = <const char*>&data[offsets[i]], offsets[i + 1] - offsets[i]
        if size == previous_size and (size == 0 or memcmp(item, item - size, size) == 0):
            codes[i] = codes[i - 1]
        else:
            codes[i] = known.setdefault(item[:size] if size else b"", len(known))
        previous_size = size
    return list(known)


def join_offsets(parts):
    cdef Buffer joined = Buffer(NULL, 0, 0, False)
    cdef const int64_t[::1] offsets
    cdef int64_t i, base = 0
    try:
        append_int64(&joined, 0)
        for offsets in parts:
            for i in range(1, offsets.shape[0]):
                append_int64(&joined, base + offsets[i])
            base += offsets[offsets.shape[0] - 1]
        return to_bytes(&joined)
    finally:
        release(&joined)
