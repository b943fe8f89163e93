"""Allele rows in PBWT order, each bit under a logistic mix of several contexts."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from vcfarc.buffer cimport release, to_bytes
from vcfarc.codecs._mixing cimport UNIT_WEIGHT, squash, train
from vcfarc.codecs.coder cimport (
    Coder, code_bit, code_uniform, finish_encoder, start_decoder, start_encoder,
)
from vcfarc.codecs.genotypes.numbers cimport NumberModel, code_number, log2
from vcfarc.simd cimport count_bits, simd_level, trailing_zeros

import numpy as np

cdef enum:
    CONTEXTS = 7
    INPUTS = CONTEXTS + 1
    MIN_ORDERING_COUNT = 4
    # Deep inside a long match a change is so unlikely that one counter serves as well as a mix.
    SURE_ODDS = 1500
    PRIOR = 32
    LEARNING_RATE = 6


cdef struct Counts:  # Changes are too rare for a counter that forgets.
    uint16_t stays, changes


cdef struct Haplotype:
    uint32_t index
    uint32_t match_start  # the ordering row at which its match with the one above begins


cdef struct Model:
    NumberModel frequency
    Counts counts[CONTEXTS][1 << 16]
    int32_t weights[16 * 4][INPUTS]


# 256 ln(1 + i/256), near enough: 177 is 256 ln 2.
cdef int32_t LOGARITHMS[256]
LOGARITHMS = [((<object>(256 + i)) ** 177).bit_length() - 8 * 177 for i in range(256)]


cdef inline int32_t logarithm(uint32_t value) noexcept nogil:
    cdef int length = log2(value)
    return 177 * length + LOGARITHMS[<uint64_t>value << 8 >> length & 255]


cdef inline void count(Counts* counts, int change) noexcept nogil:
    counts.changes += change
    counts.stays += 1 - change
    if counts.stays == 65535 or counts.changes == 1023:
        counts.stays, counts.changes = counts.stays >> 1, (counts.changes + 1) >> 1


cdef inline int fine_log(uint64_t value) noexcept nogil:
    """0 to 31, in half octaves."""
    cdef int length = log2(value)
    return value if value < 4 else min(2 * length + <int>(value >> (length - 1) & 1), 31)


cdef class Mixer:
    cdef Coder coder
    cdef uint8_t[::1] model_bytes, order_bytes
    cdef uint16_t[::1] histories  # each haplotype's alleles at the latest ordering rows
    cdef uint8_t[::1] surprises  # how often each haplotype has lately broken a run
    cdef Model* model
    cdef Haplotype* order
    cdef Haplotype* carriers
    cdef int64_t haplotypes
    cdef uint32_t now

    def __init__(self, int64_t haplotypes):
        cdef int64_t i, j
        self.haplotypes = haplotypes
        self.model_bytes = np.zeros(sizeof(Model), np.uint8)
        self.model = <Model*>&self.model_bytes[0]
        self.order_bytes = np.zeros(2 * sizeof(Haplotype) * (haplotypes + 1), np.uint8)
        self.order = <Haplotype*>&self.order_bytes[0]
        self.carriers = self.order + haplotypes + 1
        self.histories = np.zeros(haplotypes, np.uint16)
        self.surprises = np.zeros(haplotypes, np.uint8)
        for i in range(haplotypes):
            self.order[i].index = i
        for i in range(16 * 4):
            for j in range(1, CONTEXTS):
                self.model.weights[i][j] = UNIT_WEIGHT // 4

    def __dealloc__(self):
        release(&self.coder.output)

    cdef inline int code_change(self, uint32_t* contexts, int weight_set, int change) noexcept nogil:
        cdef Counts* first = &self.model.counts[0][contexts[0]]
        cdef uint32_t stays = 16 * first.stays + 6, changes = 16 * first.changes + 6, mixed
        # The other contexts start from the first one's odds, worth PRIOR sixteenths of an event.
        cdef uint32_t prior_stays = max(PRIOR * stays // changes, <uint32_t>PRIOR)
        cdef uint32_t prior_changes = max(PRIOR * changes // stays, <uint32_t>PRIOR)
        cdef int32_t logits[INPUTS]
        cdef int32_t* weights = self.model.weights[weight_set]
        cdef Counts other
        cdef int32_t base = logarithm(changes) - logarithm(stays)
        cdef int64_t total = 0
        cdef int i
        logits[0], logits[CONTEXTS] = base >> 2, 128
        for i in range(1, CONTEXTS):
            other = self.model.counts[i][contexts[i]]
            logits[i] = (
                logarithm(16 * other.changes + prior_changes)
                - logarithm(16 * other.stays + prior_stays) - base
            )
        for i in range(INPUTS):
            total += <int64_t>weights[i] * logits[i]
        mixed = squash(base + (total >> 16))
        change = code_bit(&self.coder, mixed, change)
        train(weights, logits, INPUTS, mixed, change, LEARNING_RATE)
        for i in range(CONTEXTS):
            count(&self.model.counts[i][contexts[i]], change)
        return change

    cdef int64_t code_bits(self, uint64_t* row, int frequency) noexcept nogil:
        """Each bit as a change from the one above it. Returns how many are set."""
        cdef uint32_t contexts[CONTEXTS]
        cdef uint32_t index, length, shortest = 0xFFFFFFFF, history, other_history = 0, above, chance
        cdef Counts* first
        cdef int64_t position, run = 0, ones = 0, other_run = 0, changes = 0
        cdef int64_t sixteenth = (<int64_t>16 << 32) // self.haplotypes
        cdef int bit = 0, change, match, below, run_class, new_low, low, share, differing
        for position in range(self.haplotypes):
            index = self.order[position].index
            length = self.now - self.order[position].match_start
            match, run_class = fine_log(length), min(log2(run + 1), 15)
            new_low = length < shortest
            contexts[0] = (((bit * 32 + match) * 2 + new_low) * 16 + frequency) * 8 + (run_class >> 1)
            first = &self.model.counts[0][contexts[0]]
            change = (row[index >> 6] >> (index & 63) & 1) ^ bit
            if first.stays > SURE_ODDS * first.changes + SURE_ODDS // 2:
                chance = (16 * first.changes + 6 << 12) // first.stays
                change = code_bit(&self.coder, max(chance, 1), change)
                count(first, change)
            else:
                above = self.histories[self.order[max(position - 1, 0)].index]
                below = fine_log(self.now - self.order[position + 1].match_start) >> 1
                low = fine_log(min(shortest, self.now)) >> 1
                history = self.histories[index]
                differing = log2(2 * (history ^ other_history) + 1)
                share = min(log2(2 * ones + 1), 15)
                contexts[1] = (((bit * 16 + (match >> 1)) * 16 + below) * 16 + run_class) * 4 + (frequency >> 2)
                contexts[2] = (((bit * 16 + frequency) * 16 + share) * 16 + (position * sixteenth >> 32)) * 2 + new_low
                contexts[3] = (((bit * 16 + low) * 16 + (match >> 1)) * 16 + run_class) * 4 + min(log2(other_run + 1) >> 1, 3)
                contexts[4] = ((bit * 16 + min(log2(changes + 1), 15)) * 16 + run_class) * 64 + 4 * frequency + (match >> 3)
                contexts[5] = (((bit * 17 + differing) * 17 + log2(2 * (history ^ above) + 1)) * 8 + (run_class >> 1)) * 4 + (frequency >> 2)
                contexts[6] = (((bit * 16 + (self.surprises[index] >> 4)) * 16 + (match >> 1)) * 8 + (frequency >> 1)) * 8 + min(run, 7)
                change = self.code_change(contexts, frequency * 4 + bit * 2 + new_low, change)
            run += 1
            shortest = min(shortest, length)
            if change:
                bit ^= 1
                other_run, run, shortest = run, 0, 0xFFFFFFFF
                other_history = self.histories[self.order[max(position - 1, 0)].index]
                changes += 1
                self.surprises[index] += (255 - self.surprises[index]) >> 2
            ones += bit
            if self.coder.decoding:
                row[index >> 6] |= <uint64_t>bit << (index & 63)
        return ones

    cdef void sort(self, const uint64_t* row) noexcept nogil:
        """Durbin's algorithm 2: the new ordering, and where each match begins."""
        cdef int64_t position, zeros = 0, ones = 0
        cdef uint32_t zero_start = self.now + 1, one_start = self.now + 1
        cdef Haplotype haplotype
        cdef int bit
        for position in range(self.haplotypes):
            haplotype = self.order[position]
            zero_start = max(zero_start, haplotype.match_start)
            one_start = max(one_start, haplotype.match_start)
            bit = row[haplotype.index >> 6] >> (haplotype.index & 63) & 1
            self.histories[haplotype.index] = self.histories[haplotype.index] << 1 | bit
            if self.now & 15 == 0:
                self.surprises[haplotype.index] -= self.surprises[haplotype.index] >> 3
            if bit:
                self.carriers[ones] = Haplotype(haplotype.index, one_start)
                ones, one_start = ones + 1, 0
            else:
                self.order[zeros] = Haplotype(haplotype.index, zero_start)
                zeros, zero_start = zeros + 1, 0
        for position in range(ones):
            self.order[zeros + position] = self.carriers[position]
        self.now += 1

    cdef int64_t code_row(self, uint64_t* row, int64_t ones) noexcept nogil:
        cdef int64_t word = 0, single = 0
        cdef int frequency = min(log2(2 * ones + 1), 15)
        frequency = min(code_number(&self.coder, &self.model.frequency, frequency + 1) - 1, 15)
        if frequency == 1 and self.haplotypes <= 1 << 24:
            if not self.coder.decoding:
                while row[word] == 0:
                    word += 1
                single = 64 * word + trailing_zeros(row[word])
            single = code_uniform(&self.coder, self.haplotypes, single)
            if self.coder.decoding:
                row[single >> 6] = <uint64_t>1 << (single & 63)
            return 1
        ones = self.code_bits(row, frequency)
        if min(ones, self.haplotypes - ones) >= min(MIN_ORDERING_COUNT, 1 + self.haplotypes // 64):
            self.sort(row)
        return ones


def encode(const uint64_t[:, ::1] bits, const int64_t[::1] rows, int64_t haplotypes):
    cdef Mixer mixer = Mixer(haplotypes)
    cdef int level = simd_level()
    cdef uint64_t* row
    cdef int64_t i
    start_encoder(&mixer.coder)
    with nogil:
        for i in range(rows.shape[0]):
            row = <uint64_t*>&bits[rows[i], 0]
            mixer.code_row(row, count_bits(level, row, bits.shape[1]))
        finish_encoder(&mixer.coder)
    return to_bytes(&mixer.coder.output)


def decode(
    bytes data, int64_t haplotypes, const int64_t[::1] places, uint64_t[:, ::1] bits,
    int64_t[::1] counts,
):
    cdef Mixer mixer = Mixer(haplotypes)
    cdef uint64_t[::1] unwanted = np.zeros(bits.shape[1], np.uint64)
    cdef int64_t i
    start_decoder(&mixer.coder, data, len(data))
    with nogil:
        for i in range(places.shape[0]):
            unwanted[:] = 0
            counts[i] = mixer.code_row(&bits[places[i], 0] if places[i] >= 0 else &unwanted[0], 0)
