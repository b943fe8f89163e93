"""Codes the cells' templates and numbers, each under the contexts that its recipe names."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from vcfarc.buffer cimport Buffer, append, append_int64, release, to_bytes
from vcfarc.codecs._mixing cimport (
    UNIT_WEIGHT, Counter, chance, code_adaptive, learn, seen, squash, stretch,
)
from vcfarc.codecs.coder cimport Coder, code_bit, finish_encoder, start_decoder, start_encoder
from vcfarc.simd cimport leading_zeros

import numpy as np

cdef enum:  # What is known before an item. The numbers are part of the format.
    NOTHING
    LAST_RECORD     # this sample's value at its record before
    OLDER_RECORD
    SAMPLE_MEAN
    LAST_SAMPLE     # the value before, in a call of the same class
    SITE_MEAN
    EXPECTED        # the sample's mean, scaled as the samples before it were at this site
    SAME_RATIO      # the number before it, scaled as in recent calls
    FOLLOWED        # what last followed the same GT and items
    FOLLOWED_HERE   # the same within this record
    CHANGE          # how the number before it differs from its own at the record before
    CALL
    SPAN
    ALLELES
    LAST_TEMPLATE
    NEW_TEMPLATE
    SAMPLE
    RECORD
    SUM_OF_TWO
    SUM_OF_THREE
    GAP_OF_TWO
    GAP_OF_THREE
    EARLIER         # the sample's last numbers, the latest first

cpdef enum:
    FEATURES = 30
    TEMPLATE = 30       # in a trial's row: the cell's template, then the value
    VALUE = 31
    ROW = 32
    SLOTS = 12          # the template, and the numbers by place; later ones share the last
    CLASSES = 4
    MAX_CONTEXTS = 8
    RECIPE = 26         # the guess, the count of contexts, and three atoms for each
    # An atom is 3 * feature + mode.
    EXACT = 0
    ROUGH = 1
    NEAR = 2

cdef enum:
    EARLIER_COUNT = 8
    TABLE_BITS = 18
    STAGES = 8

cdef int32_t FIRST_WEIGHTS[9]  # by the count of inputs
FIRST_WEIGHTS = [5 * <int>UNIT_WEIGHT // (4 * max(i, 1)) for i in range(9)]

cdef uint16_t COST[4096]  # of a bit with this chance, in 1/64 bit
COST = [768 + 64 - ((<object>(2 * i + 1)) ** 64).bit_length() for i in range(4096)]


cdef struct Memory:  # of one slot in one sample
    uint64_t last, older, mean

cdef struct Site:  # of one slot
    uint64_t record, total, expected, count, largest
    uint64_t last[<int>CLASSES]
    uint64_t above[<int>CLASSES]
    uint64_t below[<int>CLASSES]

cdef struct Context:
    uint64_t hash, near, near_word
    bint has_near


cdef inline uint64_t stir(uint64_t hash, uint64_t value) noexcept nogil:
    hash = (hash + value + 1) * 0x9E3779B97F4A7C15ULL
    return hash ^ hash >> 31


cdef inline int bit_length(uint64_t value) noexcept nogil:
    return 64 - leading_zeros(value) if value else 0


cdef inline uint64_t rough(uint64_t value) noexcept nogil:
    cdef int shift = max(bit_length(value) - 3, 0)
    return 4 * shift + (value >> shift)


cdef inline uint64_t word_of(uint64_t value) noexcept nogil:
    """The first decisions on a value, from the top: 4 bits of length, then its lower bits."""
    cdef int length = bit_length(value)
    if length >= 15:
        return <uint64_t>15 << 60 | <uint64_t>length << 52 | value << (65 - length) >> 12
    return <uint64_t>length << 60 | (value << (65 - length) >> 4 if length > 1 else 0)


cdef inline Context context_of(const uint8_t* atoms, const uint64_t* row, uint64_t seed) noexcept nogil:
    cdef Context context = Context(stir(seed, row[<int>TEMPLATE]), 0, 0, False)
    cdef uint64_t value
    cdef int i
    for i in range(3):
        if atoms[i]:
            value = row[atoms[i] // 3]
            if atoms[i] % 3 == NEAR:
                context.near, context.near_word, context.has_near = value, word_of(value), True
            else:
                context.hash = stir(context.hash, rough(value) if atoms[i] % 3 else value)
    return context


cdef inline uint64_t group_hash(Context* context, uint64_t known, int done) noexcept nogil:
    """The context of the next four decisions, after the top `done` bits of the word."""
    if not context.has_near or done > 60:
        return stir(context.hash, known + done)
    if done == 0 or (known ^ context.near_word) >> (64 - done) == 0:
        return stir(context.hash, (context.near_word << done >> 59) << 16 | (known >> 60) << 8 | done)
    cdef int64_t apart = <int64_t>(known >> (64 - done)) - <int64_t>(context.near_word >> (64 - done))
    return stir(context.hash, <uint64_t>min(max(apart, -3), 3) << 24 | (known >> 60) << 8 | done)


cdef inline Counter* line_of(Counter* table, int bits, uint64_t hash) noexcept nogil:
    """Fifteen counters behind a check; another context's line is cleared."""
    cdef Counter* line = table + 16 * (hash >> (64 - bits))
    if line[0] != <uint32_t>hash:
        memset(line, 0, 64)
        line[0] = <uint32_t>hash
    return line


cdef inline int decisions(uint64_t word, int done) noexcept nogil:
    """How many decisions a value has, as far as the first `done` of them tell."""
    cdef int length = word >> 60
    if length < 15:
        return 4 + max(length - 1, 0)
    return 12 if done < 12 else 11 + min(max(<int>(word >> 52 & 255), 15), 60)


cdef class Model:
    cdef Coder* coders
    cdef Counter* table
    cdef int table_bits
    cdef object owned
    cdef uint8_t[:, ::1] recipes
    cdef int32_t[:, :, ::1] weights
    cdef uint32_t[::1] sure
    cdef Buffer* trials
    cdef int64_t[::1] counts, steps
    cdef int64_t columns, trial_rows
    cdef Buffer decoded

    def __init__(self, int64_t columns, recipes, int table_bits, int64_t trial_rows):
        cdef int64_t count = columns * SLOTS * CLASSES
        self.columns, self.table_bits, self.trial_rows = columns, table_bits, trial_rows
        self.recipes = recipes
        self.counts, self.steps = np.zeros(count, np.int64), np.ones(count, np.int64)
        self.weights = np.zeros((count, STAGES, 4 * MAX_CONTEXTS), np.int32)
        self.sure = np.zeros(count, np.uint32)
        table = np.zeros((16 << table_bits) + 16, np.uint32)
        coders = np.zeros(columns * sizeof(Coder), np.uint8)
        trials = np.zeros(count * sizeof(Buffer), np.uint8)
        self.owned = table, coders, trials
        self.table = <Counter*>((<size_t>table.ctypes.data + 63) & ~<size_t>63)
        self.coders = <Coder*><size_t>coders.ctypes.data
        self.trials = <Buffer*><size_t>trials.ctypes.data

    cdef void close(self) noexcept:
        cdef int64_t i
        for i in range(self.columns):
            release(&self.coders[i].output)
        for i in range(self.counts.shape[0]):
            release(&self.trials[i])
        release(&self.decoded)

    cdef inline int decide(
        self, Coder* coder, Counter** lines, int count, int node, int32_t* weights, int bit
    ) noexcept nogil:
        """One decision. Each input's weight depends on how much its counter has seen."""
        cdef int32_t logits[<int>MAX_CONTEXTS]
        cdef int32_t* used[<int>MAX_CONTEXTS]
        cdef int32_t initial = FIRST_WEIGHTS[count]
        cdef int64_t total = 0
        cdef uint32_t times
        cdef int i
        if count == 1:
            return code_adaptive(coder, &lines[0][node], bit, 500)
        for i in range(count):
            times = seen(lines[i][node])
            logits[i] = stretch(chance(lines[i][node])) if times else 0
            used[i] = weights + 4 * i + (times > 1) + (times > 4) + (times > 24)
            total += <int64_t>(used[i][0] + initial) * logits[i]
        cdef uint32_t mixed = squash(total >> 16)
        bit = code_bit(coder, mixed, bit)
        cdef int32_t error = ((bit << 16) - <int32_t>mixed) >> 1
        for i in range(count):
            used[i][0] += (logits[i] * error + 8192) >> 14
            learn(&lines[i][node], bit, 500)
        return bit

    cdef uint64_t code_value(self, Coder* coder, int64_t number, const uint64_t* row) noexcept nogil:
        cdef const uint8_t* recipe = &self.recipes[number, 0]
        cdef Context contexts[<int>MAX_CONTEXTS]
        cdef Counter* lines[<int>MAX_CONTEXTS]
        cdef uint64_t value = row[<int>VALUE], guess = row[recipe[0] - 1] if recipe[0] else 0, hash
        cdef int count = recipe[1], i, node = 1, bit, done = 0, total = 4
        if count == 0:  # The guess is almost always right.
            if recipe[0] and code_adaptive(coder, &self.sure[number], value == guess, 1023):
                return guess
        for i in range(max(count, 1)):
            contexts[i] = context_of(recipe + 2 + 3 * i, row, 16 * number + i)
        if count and recipe[0]:
            for i in range(count):
                hash = stir(contexts[i].hash, 65 + (contexts[i].has_near and contexts[i].near == guess))
                lines[i] = line_of(self.table, self.table_bits, hash)
            if self.decide(coder, lines, count, 1, &self.weights[number, 0, 0], value == guess):
                return guess
        count = max(count, 1)
        cdef uint64_t word = word_of(value), known = 0, result = 1
        while done < total:
            if done & 3 == 0:
                node = 1
                for i in range(count):
                    lines[i] = line_of(self.table, self.table_bits, group_hash(&contexts[i], known, done))
            bit = word >> (63 - done) & 1 if done < 64 else value >> (total - 1 - done) & 1
            bit = self.decide(
                coder, lines, count, node, &self.weights[number, 1 + min(done >> 1, STAGES - 2), 0], bit
            )
            node = 2 * node + bit
            if done < 64:
                known |= <uint64_t>bit << (63 - done)
            if done >= (12 if known >> 60 == 15 else 4):
                result = 2 * result + bit
            done += 1
            if done == 4 or done == 12:
                total = decisions(known, done)
        return result if known else 0

    cdef void keep_for_trial(self, int64_t number, const uint64_t* row) noexcept nogil:
        """Keep an even spread of each recipe's items, in stretches that keep neighbours together."""
        cdef Buffer* kept = &self.trials[number]
        cdef int64_t stretch_bytes = 16 * 8 * ROW, i
        if (self.counts[number] >> 4) & (self.steps[number] - 1) == 0:
            append(kept, row, 8 * ROW)
            if kept.size == 8 * ROW * self.trial_rows:
                kept.size = 0
                for i in range(0, self.trial_rows // 16, 2):
                    if i:
                        append(kept, kept.data + i * stretch_bytes, stretch_bytes)
                    else:
                        kept.size = stretch_bytes
                self.steps[number] *= 2
        self.counts[number] += 1

    cdef needed_features(self):
        """For each slot, a bit for each feature that its recipes read: the costly ones are skipped."""
        if self.trial_rows:
            return np.full(self.columns * SLOTS, 0xFFFFFFFF, np.uint32)
        recipes = np.asarray(self.recipes).astype(np.int64)
        features = np.column_stack([np.maximum(recipes[:, 0] - 1, 0), recipes[:, 2:] // 3])
        return np.bitwise_or.reduce((1 << features).reshape(self.columns * SLOTS, -1), 1).astype(np.uint32)

    cdef bint run(self, plan, const int64_t[::1] items, int64_t most_items) except -1:
        cdef const uint8_t[::1] has_values = plan.has_values
        cdef const int32_t[::1] formats = plan.formats
        cdef const int64_t[::1] format_offsets = plan.format_offsets, columns = plan.format_columns
        cdef const int64_t[::1] firsts = plan.first_templates, numbers_in = plan.numbers_in_templates
        cdef const int64_t[::1] spans = plan.spans, alleles = plan.alleles
        cdef const uint16_t[:, ::1] calls = plan.calls
        cdef int64_t samples = plan.samples, slots = self.columns * SLOTS
        cdef int64_t remembered = min(samples * slots, 1 << 21)
        cdef uint64_t[::1] memory_words = np.zeros(3 * remembered, np.uint64)
        cdef uint8_t[::1] site_bytes = np.zeros(slots * sizeof(Site), np.uint8)
        cdef uint64_t[::1] followed = np.zeros(1 << TABLE_BITS, np.uint64)
        cdef uint64_t[::1] followed_here = np.zeros(1 << (TABLE_BITS - 3), np.uint64)
        cdef uint64_t row[<int>ROW]
        cdef uint64_t* earlier = row + <int>EARLIER
        cdef uint64_t* follower
        cdef uint64_t* near_follower
        cdef uint64_t value, so_far, template, unused = 0
        cdef int64_t record, sample, key, column, place, left, slot, item = 0, call_class, i
        cdef const uint32_t[::1] needs = self.needed_features()
        cdef Memory* memory
        cdef Site* site
        cdef bint decoding = items is None
        memset(row, 0, sizeof(row))
        with nogil:
            for record in range(formats.shape[0]):
                row[<int>RECORD], row[<int>SPAN], row[<int>ALLELES] = record, spans[record], alleles[record]
                for sample in range(samples if has_values[record] else 0):
                    so_far = row[<int>CALL] = calls[record, sample] >> 2
                    call_class = calls[record, sample] & 3
                    row[<int>SAMPLE], row[<int>LAST_TEMPLATE] = sample, 0
                    for key in range(format_offsets[formats[record]], format_offsets[formats[record] + 1]):
                        column, place, left, template = columns[key], 0, 1, 0
                        # One template alone needs no coding, where it cannot be dropped.
                        if key == format_offsets[formats[record]] and firsts[column + 1] - firsts[column] == 1:
                            place, left, template = 1, numbers_in[firsts[column]], 1
                            item += 1
                            if decoding:
                                append_int64(&self.decoded, 1)
                        while left:
                            slot = column * SLOTS + min(place, SLOTS - 1)
                            i = sample * slots + slot
                            memory = <Memory*>&memory_words[0] + (i if i < remembered else i % remembered)
                            site = <Site*>&site_bytes[0] + slot
                            so_far = stir(so_far, slot)
                            follower = near_follower = &unused
                            if needs[slot] >> <int>FOLLOWED & 1:
                                follower = &followed[so_far >> (64 - TABLE_BITS)]
                            if needs[slot] >> <int>FOLLOWED_HERE & 1:
                                near_follower = &followed_here[stir(so_far, record) >> (67 - TABLE_BITS)]
                            gather(row, memory, site, call_class, needs[slot])
                            row[<int>FOLLOWED], row[<int>FOLLOWED_HERE] = follower[0], near_follower[0]
                            row[<int>TEMPLATE] = template
                            value = row[<int>VALUE] = 0 if decoding else items[item]
                            item += 1
                            if self.trial_rows:
                                self.keep_for_trial(slot * CLASSES + call_class, row)
                            else:
                                value = self.code_value(&self.coders[column], slot * CLASSES + call_class, row)
                            if decoding:
                                append_int64(&self.decoded, value)
                            remember(memory, site, call_class, value, earlier[0])
                            follower[0] = near_follower[0] = value
                            so_far = stir(so_far, value)
                            if place:
                                for i in range(EARLIER_COUNT - 1, 0, -1):
                                    earlier[i] = earlier[i - 1]
                                earlier[0] = value
                                row[<int>CHANGE] = 2 * gap(value, memory.older) + (value > memory.older)
                            elif value > <uint64_t>(firsts[column + 1] - firsts[column]):
                                return False
                            elif value:
                                template = value
                                left += numbers_in[firsts[column] + value - 1]
                            place, left = place + 1, left - 1
                            if item > most_items:
                                return False
                        row[<int>LAST_TEMPLATE] = template
                        if item > most_items:
                            return False
                        if template == 0:
                            break
        return True


cdef inline uint64_t gap(uint64_t a, uint64_t b) noexcept nogil:
    return a - b if a > b else b - a


cdef inline uint64_t scaled(uint64_t value, uint64_t above, uint64_t below) noexcept nogil:
    return (value * above + (below >> 1)) // below if below else value


cdef inline void gather(uint64_t* row, Memory* memory, Site* site, int64_t call_class, uint32_t needs) noexcept nogil:
    cdef const uint64_t* earlier = row + <int>EARLIER
    if site.record != row[<int>RECORD]:
        site.record, site.total, site.expected, site.count = row[<int>RECORD], 0, 0, 0
    row[<int>LAST_RECORD], row[<int>OLDER_RECORD] = memory.last, memory.older
    row[<int>SAMPLE_MEAN] = (memory.mean + 8) >> 4
    row[<int>LAST_SAMPLE] = site.last[call_class]
    if needs >> <int>SITE_MEAN & 1:
        row[<int>SITE_MEAN] = scaled(1, site.total, site.count)
    if needs >> <int>EXPECTED & 1:
        row[<int>EXPECTED] = scaled(memory.mean, site.total + 1, site.expected + 16)
    if needs >> <int>SAME_RATIO & 1:
        row[<int>SAME_RATIO] = scaled(earlier[0], site.above[call_class], site.below[call_class])
    row[<int>NEW_TEMPLATE] = site.largest + 1
    row[<int>SUM_OF_TWO] = earlier[0] + earlier[1]
    row[<int>SUM_OF_THREE] = earlier[0] + earlier[1] + earlier[2]
    row[<int>GAP_OF_TWO] = gap(earlier[0], earlier[1])
    row[<int>GAP_OF_THREE] = gap(earlier[0], earlier[2])


cdef inline void remember(
    Memory* memory, Site* site, int64_t call_class, uint64_t value, uint64_t before
) noexcept nogil:
    site.total += value
    site.expected += memory.mean
    site.count += 1
    site.largest = max(site.largest, value)
    site.last[call_class] = value
    site.above[call_class] += 16 * value - (site.above[call_class] >> 2)
    site.below[call_class] += 16 * before - (site.below[call_class] >> 2)
    memory.mean += 2 * value - (memory.mean >> 3) if memory.mean else 16 * value
    memory.older, memory.last = memory.last, value


def sample_items(plan, const int64_t[::1] items, int64_t rows):
    cdef int64_t number
    cdef Model model = Model(plan.column_count, None, 1, rows)
    try:
        model.run(plan, items, items.shape[0])
        return {
            number: (
                model.counts[number],
                np.frombuffer(to_bytes(&model.trials[number]), np.uint64).reshape(-1, ROW),
            )
            for number in np.flatnonzero(model.counts).tolist()
        }
    finally:
        model.close()


def encode(plan, const int64_t[::1] items, recipes, int table_bits):
    cdef Model model = Model(plan.column_count, recipes, table_bits, 0)
    cdef int64_t column
    try:
        for column in range(model.columns):
            start_encoder(&model.coders[column])
        model.run(plan, items, items.shape[0])
        for column in range(model.columns):
            finish_encoder(&model.coders[column])
        return [to_bytes(&model.coders[column].output) for column in range(model.columns)]
    finally:
        model.close()


def decode(plan, list coded, recipes, int table_bits, int64_t most_items):
    cdef Model model = Model(plan.column_count, recipes, table_bits, 0)
    cdef int64_t column
    try:
        for column in range(model.columns):
            start_decoder(&model.coders[column], <bytes>coded[column], len(coded[column]))
        if not model.run(plan, None, most_items):
            return None
        return np.frombuffer(to_bytes(&model.decoded), np.int64)
    finally:
        model.close()


cdef inline int64_t trial_decision(Counter* own, Counter* plain, int bit) noexcept nogil:
    """The cost of a decision under a context, leaning on no context while it has seen little."""
    cdef uint32_t times = min(seen(own[0]), 30)
    cdef uint32_t blended = (chance(own[0]) * 2 * times + chance(plain[0]) * 2) // (2 * times + 2)
    learn(own, bit, 500)
    learn(plain, bit, 500)
    return COST[(blended if bit else 65535 - blended) >> 4]


def trial_costs(const uint64_t[:, ::1] rows, int guess, const uint8_t[:, ::1] candidates):
    cdef int bits = min(bit_length(rows.shape[0]) + 3, 15), done, node = 1, bit
    cdef uint32_t[::1] table = np.zeros(16 << bits, np.uint32)
    cdef int64_t[::1] costs = np.zeros(candidates.shape[0], np.int64)
    cdef Counter plain[1 << 9]
    cdef Counter* line = NULL
    cdef int64_t candidate, i, cost
    cdef uint64_t value, word, hash
    cdef Context context
    with nogil:
        for candidate in range(candidates.shape[0]):
            memset(plain, 0, sizeof(plain))
            cost = 0
            for i in range(rows.shape[0]):
                context = context_of(&candidates[candidate, 0], &rows[i, 0], stir(0, candidate))
                value = rows[i, <int>VALUE]
                if guess:
                    hash = stir(context.hash, 65 + (context.has_near and context.near == rows[i, guess - 1]))
                    bit = value == rows[i, guess - 1]
                    cost += trial_decision(line_of(&table[0], bits, hash) + 1, plain, bit)
                    if bit:
                        continue
                word = word_of(value)
                for done in range(min(decisions(word, 12), 24)):
                    if done & 3 == 0:
                        hash = group_hash(&context, word >> (64 - done) << (64 - done) if done else 0, done)
                        line, node = line_of(&table[0], bits, hash), 1
                    bit = word >> (63 - done) & 1
                    hash = (word >> 1 | <uint64_t>1 << 63) >> (63 - done) if done < 8 else 256 + done
                    cost += trial_decision(line + node, &plain[hash], bit)
                    node = 2 * node + bit
            costs[candidate] = cost
    return np.asarray(costs)
