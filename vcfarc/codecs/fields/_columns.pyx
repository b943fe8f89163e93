"""Sample columns to one text for each FORMAT key, and back.

A value keeps the byte that ended it: a colon if its sample has more, else a tab. A record without
values is one newline. Values beyond a record's keys go to its last key's text. A route lists the
text that each key of one FORMAT goes to, and is never empty.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport calloc, free

import numpy as np

from vcfarc.buffer cimport Buffer, append, append_byte, release, to_bytes

from vcfarc.errors import DamagedArchiveError


def split(values, const int32_t[::1] formats, routes, int64_t count):
    cdef const uint8_t[::1] data = values.data
    cdef const int64_t[::1] offsets = values.offsets
    cdef const int64_t[::1] starts = routes.starts, targets = routes.targets
    cdef int64_t record, key, first, last, start, at
    cdef Buffer* texts = <Buffer*>calloc(count, sizeof(Buffer))
    if texts == NULL:
        raise MemoryError
    try:
        with nogil:
            for record in range(formats.shape[0]):
                key = first = starts[formats[record]]
                last = starts[formats[record] + 1] - 1
                start = offsets[record]
                if start == offsets[record + 1]:
                    append_byte(&texts[targets[key]], c'\n')
                    continue
                for at in range(start, offsets[record + 1]):
                    if data[at] == c':' or data[at] == c'\t':
                        append(&texts[targets[key]], &data[start], at + 1 - start)
                        start = at + 1
                        key = first if data[at] == c'\t' else min(key + 1, last)
                append(&texts[targets[key]], &data[0] + start, offsets[record + 1] - start)
                append_byte(&texts[targets[key]], c'\t')
        return [to_bytes(&texts[key]) for key in range(count)]
    finally:
        for key in range(count):
            release(&texts[key])
        free(texts)


def join(list texts, const int32_t[::1] formats, routes, int64_t samples):
    """The data and offsets of the values. Every byte written uses up a byte of the texts."""
    bounds = np.cumsum([0, *map(len, texts)], dtype=np.int64)
    data, offsets = np.empty(bounds[len(texts)], np.uint8), np.zeros(len(formats) + 1, np.int64)
    cdef const uint8_t[::1] source = b"".join(texts)
    cdef const int64_t[::1] starts = routes.starts, targets = routes.targets, ends = bounds[1:]
    cdef int64_t[::1] cursors = bounds.copy(), item_ends = offsets[1:]
    cdef uint8_t[::1] out = data
    cdef int64_t record, key, first, last, text, at, done, size = 0
    cdef uint8_t byte
    with nogil:
        for record in range(formats.shape[0]):
            key = first = starts[formats[record]]
            last = starts[formats[record] + 1] - 1
            text = targets[key]
            if cursors[text] < ends[text] and source[cursors[text]] == c'\n':
                cursors[text] += 1
            else:
                done = 0
                while done < max(samples, 1):
                    text = targets[key]
                    at, byte = cursors[text], 0
                    while byte != c':' and byte != c'\t':
                        if at == ends[text] or source[at] == c'\n':
                            with gil:
                                raise DamagedArchiveError("a FORMAT key has too few values")
                        out[size] = byte = source[at]
                        size += 1
                        at += 1
                    cursors[text] = at
                    done += byte == c'\t'
                    key = first if byte == c'\t' else min(key + 1, last)
                size -= 1
            item_ends[record] = size
    return data[:size], offsets
