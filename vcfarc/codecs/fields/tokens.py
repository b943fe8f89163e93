"""The keys' texts as tokens under the adaptive model: small integers, and ranks of other words."""

import numpy as np
from numpy.typing import NDArray

from vcfarc.codecs import general
from vcfarc.codecs.fields import _model
from vcfarc.codecs.fields.routes import Routes
from vcfarc.codecs.wire import Reader, Writer
from vcfarc.errors import DamagedArchiveError
from vcfarc.genotypes import Genotypes
from vcfarc.texts import Texts, offsets_of

ENDS = b",:\t\n"
MAX_NUMBERS = 1 << 14
MAX_WORDS = 1 << 14
MAX_TOKENS = 1 << 25
MAX_TABLE_ENTRIES = 1 << 20  # over all keys
MAX_CALLED_ALLELES = 1 << 26


def encode(
    texts: list[bytes], formats: NDArray[np.int32], routes: Routes, genotypes: Genotypes, best: bool
) -> list[bytes] | None:
    """A payload for each text, or None if the block is beyond the model's bounds."""
    if sum(map(len, texts)) > 2 * MAX_TOKENS or not _has_room_for_calls(genotypes):
        return None
    heads, columns = [], []
    for text in texts:
        head = Writer()
        column = _tokenize(text, head)
        if column is None:
            return None
        heads.append(bytes(head.data))
        columns.append(column)
    bounds = offsets_of(np.array([len(column) for column in columns]))
    entries = sum(int(column.max(initial=0)) + len(ENDS) for column in columns)
    if bounds[-1] > MAX_TOKENS or entries > MAX_TABLE_ENTRIES:
        return None
    calls = _calls(genotypes)
    coded, _ = _model.code(np.concatenate(columns), bounds, formats, routes, calls, best, None)
    return [head + body for head, body in zip(heads, coded, strict=True)]


def decode(
    payloads: list[bytes],
    formats: NDArray[np.int32],
    routes: Routes,
    genotypes: Genotypes,
    best: bool,
    room: int,
) -> list[bytes]:
    """The texts, as far as these records reach, in at most `room` bytes."""
    readers = [Reader(payload) for payload in payloads]
    bounds = offsets_of(np.array([reader.number(MAX_TOKENS) for reader in readers]))
    if bounds[-1] > MAX_TOKENS or not _has_room_for_calls(genotypes):
        raise DamagedArchiveError("the FORMAT streams claim too many values")
    heads = [(reader.number(MAX_NUMBERS), reader.blob()) for reader in readers]
    tokens, sources = np.zeros(bounds[-1], np.int32), [reader.rest() for reader in readers]
    _, reached = _model.code(tokens, bounds, formats, routes, _calls(genotypes), best, sources)
    texts, entries = [], 0
    for (numbers, packed), start, stop in zip(heads, bounds, reached, strict=False):
        listed = general.decompress(packed, 2 * MAX_TOKENS) if packed else b""
        words = [b"%d" % n for n in range(numbers)] + listed.split(b"\n", MAX_WORDS)[:-1]
        if len(listed) > room // len(ENDS):
            raise DamagedArchiveError("the FORMAT keys have too many bytes of words")
        table = Texts.of(word + ENDS[end : end + 1] for word in words for end in range(4))
        entries += len(table)
        room -= len(listed)
        if entries > MAX_TABLE_ENTRIES:
            raise DamagedArchiveError("the FORMAT keys have too many distinct values")
        column = tokens[start:stop]
        if column.max(initial=-1) >= len(table):
            raise DamagedArchiveError("a FORMAT token is not in its key's table")
        room -= int(table.lengths[column].sum())
        if room < 0:
            raise DamagedArchiveError("the FORMAT streams hold too much text")
        texts.append(table.take(column).data.tobytes())
    return texts


def _tokenize(text: bytes, head: Writer) -> NDArray[np.int32] | None:
    data = np.frombuffer(text, np.uint8)
    stops = np.flatnonzero(np.logical_or.reduce([data == end for end in ENDS])) + 1
    codes, distinct = Texts(data, np.concatenate([[0], stops])).factorize()
    if len(distinct) > len(ENDS) * (MAX_NUMBERS + MAX_WORDS):
        return None
    found = {token[:-1] for token in distinct}
    values = {word: int(word) for word in found if _is_small_number(word)}
    # This order puts decimals of one notation in the order of their sizes.
    words = sorted(found - values.keys(), key=lambda word: (len(word), word))
    if len(words) > MAX_WORDS:
        return None
    numbers = max(values.values(), default=-1) + 1
    values.update((word, numbers + rank) for rank, word in enumerate(words))
    head.numbers(len(codes), numbers)
    head.blob(general.compress(b"\n".join(words) + b"\n") if words else b"")
    table = [4 * values[token[:-1]] + ENDS.index(token[-1]) for token in distinct]
    return np.array(table, np.int32)[codes]


def _is_small_number(word: bytes) -> bool:
    return (
        len(word) < 6 and word.isdigit() and b"%d" % int(word) == word and int(word) < MAX_NUMBERS
    )


def _has_room_for_calls(genotypes: Genotypes) -> bool:
    return 0 < genotypes.samples * genotypes.ploidy * max(len(genotypes), 1) <= MAX_CALLED_ALLELES


def _calls(genotypes: Genotypes) -> NDArray[np.uint8]:
    """A byte for each call, which ignores the order of its alleles and any padding."""
    alleles = genotypes.alleles()
    calls = np.zeros(alleles.shape[:2], np.uint8)
    for slot in range(genotypes.ploidy):
        shifted = (alleles[:, :, slot] + 2).astype(np.uint8)
        calls += shifted * shifted * shifted
    return calls
