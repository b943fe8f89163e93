"""The adaptive model of FORMAT tokens, written once for both directions.

A token is a value below 2**15, times four, plus the index of the byte that ends it. Each value is
first compared with the guess that has lately done best in its place, and spelled out if it differs.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

import numpy as np

from vcfarc.buffer cimport release, to_bytes
from vcfarc.codecs._mixing cimport (
    UNIT_WEIGHT, Counter, chance, code_adaptive, learn, mix, stretch, train,
)
from vcfarc.codecs.coder cimport Coder, code_bit, finish_encoder, start_decoder, start_encoder

from vcfarc.errors import DamagedArchiveError

cdef enum:
    COMMA, COLON, TAB, NEWLINE

cdef enum:
    MAX_STREAMS = 256
    FAST_INPUTS = 4
    MAX_INPUTS = 10
    GUESSES = 8
    PLACES = 4096
    LINE_BITS = 18
    MEMO_BITS = 18

# What is learned for one key, index in its list, and call.
cdef struct Place:
    Counter certain
    uint16_t scores[GUESSES]
    int32_t weights[3][MAX_INPUTS]
    uint32_t last
    uint32_t last_end

# Recent sums, for one key and index, of the values and of their samples' means; both times 16.
cdef struct Level:
    int64_t values, means

# What one sample's column has shown so far.
cdef struct Cell:
    uint32_t prefix  # a hash of the call and all values
    uint32_t first, last, before_last
    uint32_t key_total, last_total, earlier_total
    uint32_t hit

cdef struct Model:
    int inputs
    Counter* counters
    Place* places
    Level* levels
    int32_t* means
    uint16_t* by_prefix
    uint16_t* by_sample
    uint32_t contexts[MAX_INPUTS]


cdef inline uint32_t hashed(uint32_t state, uint32_t value) noexcept nogil:
    state = (state + value + 1) * 0x9E3779B1U
    return state ^ state >> 15


cdef inline uint32_t bit_length(uint32_t value) noexcept nogil:
    cdef uint32_t length = 0
    while value >> length:
        length += 1
    return length


cdef inline uint32_t coarse(uint32_t value) noexcept nogil:
    """The length and the three leading bits."""
    cdef uint32_t shift = bit_length(value >> 3)
    return 4 * shift + (value >> shift)


cdef inline uint32_t code_bits(
    Model* model, Coder* coder, int32_t* weights, uint32_t stage, int count, uint32_t value
) noexcept nogil:
    """Up to four bits, from one line of 16 counters for each context."""
    cdef Counter* lines[MAX_INPUTS]
    cdef int32_t logits[MAX_INPUTS]
    cdef uint32_t node = 1, mixed
    cdef int i, shift, bit, inputs = model.inputs
    for i in range(inputs):
        lines[i] = model.counters + 16 * (hashed(model.contexts[i], stage) >> (32 - LINE_BITS))
    for shift in range(count - 1, -1, -1):
        for i in range(inputs):
            logits[i] = stretch(chance(lines[i][node]))
        mixed = mix(weights, logits, inputs)
        bit = code_bit(coder, mixed, value >> shift & 1)
        train(weights, logits, inputs, mixed, bit, 6)
        for i in range(inputs):
            learn(&lines[i][node], bit, 255)
        node = 2 * node + bit
    return node - (1 << count)


cdef inline uint32_t spell(Model* model, Coder* coder, Place* place, uint32_t value) noexcept nogil:
    """The bit length, then the bits under the leading one."""
    cdef int length = code_bits(model, coder, place.weights[1], 0, 4, bit_length(value))
    cdef int count, left = length - 1
    cdef uint32_t known = length > 0
    while left > 0:
        count = min(left, 4)
        left -= count
        known = known << count | code_bits(
            model, coder, place.weights[2], known << 4 | length, count, value >> left
        )
    return known


cdef inline uint32_t code_token(
    Model* model, Coder* coder, Cell* cell, uint32_t slot, uint32_t call, uint32_t sample,
    uint32_t site, uint32_t token,
) noexcept nogil:
    cdef uint32_t here = hashed(slot, call), value = token >> 2, end, hit
    cdef Place* place = &model.places[here % PLACES]
    cdef uint16_t* repeated = &model.by_prefix[hashed(cell.prefix, slot) >> (32 - MEMO_BITS)]
    cdef uint16_t* history = &model.by_sample[hashed(hashed(slot, 0), sample) >> (32 - MEMO_BITS)]
    cdef uint32_t[GUESSES] guesses = [
        repeated[0], history[0], place.last, cell.last_total, cell.earlier_total - cell.last,
        cell.last, cell.before_last, min(3 * cell.last, <uint32_t>99),
    ]
    cdef int32_t* mean = &model.means[history - model.by_sample]
    cdef Level* level = &model.levels[slot % PLACES]
    cdef int i, best = 0
    for i in range(1, GUESSES):
        if place.scores[i] > place.scores[best]:
            best = i
    cdef uint32_t guess = guesses[best] & 0x7FFF
    cdef uint32_t agreed = (guess == repeated[0]) + 2 * (guess == history[0]) + 4 * best

    if place.scores[best] > 60000:
        # Nearly certain, so one counter does as well as a mixer, and much sooner.
        hit = code_adaptive(coder, &place.certain, value == guess, 1023)
        if not hit:
            choose_contexts(model, cell, place, here, sample, site, history[0], mean[0], level)
    else:
        choose_contexts(model, cell, place, here, sample, site, history[0], mean[0], level)
        hit = code_bits(
            model, coder, place.weights[0], 1 << 20 | agreed << 1 | cell.hit, 1,
            value == guess,
        )
    value = guess if hit else spell(model, coder, place, value)

    cdef Counter* ends = model.counters + 16 * (hashed(here, place.last_end) >> (32 - LINE_BITS))
    end = code_adaptive(coder, &ends[1], token >> 1 & 1, 255)
    end = 2 * end + code_adaptive(coder, &ends[2 + end], token & 1, 255)

    for i in range(GUESSES):
        place.scores[i] += 1023 * (guesses[i] == value) - (place.scores[i] >> 6)
    repeated[0] = history[0] = place.last = value
    place.last_end = end
    level.values += 16 * value - (level.values >> 3)
    level.means += mean[0] - (level.means >> 3)
    mean[0] += (<int32_t>(16 * value) - mean[0] + 4) >> 3
    cell.prefix = hashed(cell.prefix, value)
    cell.first = cell.first or value
    cell.before_last, cell.last = cell.last, value
    cell.key_total += value
    cell.hit = hit
    if end != COMMA:
        cell.earlier_total, cell.last_total, cell.key_total = cell.last_total, cell.key_total, 0
    return value << 2 | end


cdef inline void choose_contexts(
    Model* model, Cell* cell, Place* place, uint32_t here, uint32_t sample, uint32_t site,
    uint32_t history, int64_t mean, Level* level,
) noexcept nogil:
    # Depth is about a sample's usual depth times a factor that the site's samples share.
    cdef uint32_t expected = min((mean + 8) * (level.values + 16) // (level.means + 16) >> 3, 65535)
    model.contexts[0] = hashed(hashed(here, 0), cell.last)
    model.contexts[1] = hashed(hashed(hashed(here, 1), coarse(history)), coarse(place.last) >> 1)
    model.contexts[2] = hashed(hashed(hashed(here, 2), coarse(cell.first)), coarse(cell.last_total))
    model.contexts[3] = hashed(hashed(here, 3), coarse(expected))
    if model.inputs > FAST_INPUTS:
        model.contexts[4] = hashed(hashed(here, 4), cell.prefix)
        model.contexts[5] = hashed(hashed(hashed(here, 5), sample), coarse(place.last) >> 2)
        model.contexts[6] = hashed(hashed(here, 6), history)
        model.contexts[7] = hashed(hashed(here, 7), site)
        model.contexts[8] = hashed(here, 8)
        model.contexts[9] = hashed(hashed(hashed(here, 9), cell.last), cell.before_last)


def code(
    int32_t[::1] tokens, bounds, const int32_t[::1] formats, routes, const uint8_t[:, ::1] calls,
    bint best, list sources,
):
    """Encode stream i's `tokens[bounds[i]:bounds[i + 1]]`, or fill them from `sources`.

    Returns each stream's coded bytes, and where its tokens ended.
    """
    cdef const int64_t[::1] starts = routes.starts, targets = routes.targets, ends = bounds[1:]
    reached = bounds[:len(bounds) - 1].copy()
    cdef int64_t[::1] cursors = reached
    cdef uint32_t[::1] counters = np.zeros(16 << LINE_BITS, np.uint32)
    cdef uint16_t[:, ::1] memos = np.zeros((2, 1 << MEMO_BITS), np.uint16)
    cdef uint8_t[::1] places = np.zeros(PLACES * sizeof(Place), np.uint8)
    cdef int32_t[::1] means = np.zeros(1 << MEMO_BITS, np.int32)
    cdef int64_t[:, ::1] levels = np.zeros((PLACES, 2), np.int64)
    cdef Model model
    model.means, model.levels = &means[0], <Level*>&levels[0, 0]
    model.inputs = MAX_INPUTS if best else FAST_INPUTS
    model.counters, model.places = &counters[0], <Place*>&places[0]
    model.by_prefix, model.by_sample = &memos[0, 0], &memos[1, 0]
    cdef Coder coders[MAX_STREAMS]
    cdef Cell cell
    cdef int64_t record, sample, key, last, stream, index, count = len(reached)
    cdef uint32_t end = 0
    for index in range(PLACES):
        for key in range(3 * MAX_INPUTS):
            model.places[index].weights[key // MAX_INPUTS][key % MAX_INPUTS] = (
                UNIT_WEIGHT * 5 // 4 // model.inputs
            )
    for stream in range(count):
        if sources is None:
            start_encoder(&coders[stream])
        else:
            start_decoder(&coders[stream], <bytes>sources[stream], len(sources[stream]))
    try:
        with nogil:
            for record in range(formats.shape[0]):
                last = starts[formats[record] + 1] - 1
                for sample in range(calls.shape[1]):
                    memset(&cell, 0, sizeof(Cell))
                    cell.prefix = calls[record, sample]
                    key, index, end = starts[formats[record]], 0, COMMA
                    while end < TAB:
                        stream = targets[key]
                        if cursors[stream] == ends[stream]:
                            with gil:
                                raise DamagedArchiveError("a FORMAT key has too few tokens")
                        tokens[cursors[stream]] = code_token(
                            &model, &coders[stream], &cell, hashed(stream << 8, min(index, 63)),
                            calls[record, sample], sample, record, tokens[cursors[stream]],
                        )
                        end = tokens[cursors[stream]] & 3
                        cursors[stream] += 1
                        index += 1
                        if end == COLON:
                            key, index = min(key + 1, last), 0
                    if end == NEWLINE:
                        break
        if sources is None:
            for stream in range(count):
                finish_encoder(&coders[stream])
        return [to_bytes(&coders[stream].output) for stream in range(count)], reached
    finally:
        for stream in range(count):
            release(&coders[stream].output)
