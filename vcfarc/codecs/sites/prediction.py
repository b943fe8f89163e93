"""A numeric column as a prediction from sources, and residuals coded in their contexts."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from vcfarc.codecs.sites.groups import CARRIER_KINDS, Mask
from vcfarc.codecs.sites.notation import INTEGER, Notation
from vcfarc.codecs.sites.numbers import (
    MAX_CONTEXTS,
    Integers,
    Settings,
    read_numbers,
    read_signed,
    write_numbers,
    write_signed,
)
from vcfarc.codecs.sites.sources import MAX_SOURCES, Context, Sources
from vcfarc.codecs.wire import Reader, Writer
from vcfarc.errors import DamagedArchiveError

KEY_MULTIPLIER = 1000003


class Operation(IntEnum):
    """`_trials.pyx` has the same, up to RATIO."""

    NOTHING = 0
    COPY = 1
    SUM = 2
    DIFFERENCE = 3
    RATIO = 4
    THOUSANDTHS = 5  # a ratio as GATK prints it: from 0.01 up, to three places, halves rounded up
    GROUP = 6  # its operands are a group, and 3 * allele + the kind of carrier


@dataclass
class Plan:
    operation: int = Operation.NOTHING
    operands: tuple[int, ...] = ()
    contexts: list[Context] = field(default_factory=list)
    recall: tuple[int, ...] = ()  # sources whose values, seen again, suggest the same residual
    kept: bool = False  # whether the column becomes a source
    bound: int | None = None  # a source; what the column leaves of it becomes another
    settings: Settings = field(default_factory=Settings)
    mask: Mask | None = None  # of the GROUP operation

    def predict(self, sources: Sources, rows: Integers, notation: Notation) -> Integers:
        if self.operation == Operation.NOTHING:
            return np.zeros(len(rows), np.int64)
        if sources.groups and self.mask is not None:
            allele, carriers = divmod(self.operands[1], CARRIER_KINDS)
            return sources.groups.count(
                self.mask, carriers, sources.groups.allele_rows(allele)[rows]
            )
        first, second = (sources.get(self.operands[i], rows) for i in (0, -1))
        if self.operation == Operation.COPY:
            return first
        if self.operation == Operation.RATIO:
            return notation.ratios(first, second)
        if self.operation == Operation.THOUSANDTHS:
            below = np.clip(second, 1, 1 << 56)
            large = 100 * first >= below
            rounded = (2000 * first + below) // (2 * below)
            return notation.ratios(np.where(large, rounded, first), np.where(large, 1000, second))
        return first + second if self.operation == Operation.SUM else first - second

    def keys(self, sources: Sources, rows: Integers) -> Integers | None:
        keys = None
        for source in self.recall:
            values = sources.get(source, rows)
            keys = values if keys is None else keys * KEY_MULTIPLIER + values
        return keys

    def keep(self, values: Integers, sources: Sources, rows: Integers) -> None:
        if self.bound is not None:
            sources.add(sources.get(self.bound, rows) - values, rows)
        if self.kept:
            sources.add(values, rows)


def write_planned(
    out: Writer, plan: Plan, values: Integers, sources: Sources, rows: Integers, notation: Notation
) -> None:
    flags = plan.kept | (plan.bound is not None) << 1 | len(plan.recall) << 2
    out.numbers(flags + 12 * (plan.operation + len(Operation) * len(plan.contexts)))
    out.numbers(*plan.operands, *plan.recall, *([] if plan.bound is None else [plan.bound]))
    for context in plan.contexts:
        out.numbers(context.source, context.shift)
        write_signed(out, context.centre)
    if sources.groups and plan.mask is not None and plan.operands[0] == len(sources.groups.masks):
        sources.groups.masks.append(plan.mask)
        sources.groups.write_mask(out, plan.mask)
    write_numbers(
        out,
        values - plan.predict(sources, rows, notation),
        plan.settings,
        sources.classes(plan.contexts, rows),
        plan.keys(sources, rows),
    )
    plan.keep(values, sources, rows)


def read_values(
    reader: Reader, sources: Sources, rows: Integers, notation: Notation = INTEGER
) -> Integers:
    def indices(count: int) -> tuple[int, ...]:
        return tuple(reader.number(MAX_SOURCES) for _ in range(count))

    rest, flags = divmod(reader.number(12 * len(Operation) * (MAX_CONTEXTS + 1) - 1), 12)
    contexts, operation = divmod(rest, len(Operation))
    plan = Plan(operation, indices(min(operation, 2)), [], indices(flags >> 2), bool(flags & 1))
    plan.bound = reader.number() if flags & 2 else None
    for _ in range(contexts):
        source, shift = reader.number(), reader.number(63)
        plan.contexts.append(Context(source, read_signed(reader), shift))
    if operation == Operation.GROUP:
        if not sources.groups:
            raise DamagedArchiveError("a column is predicted from genotypes that it cannot have")
        plan.mask = sources.groups.get(reader, plan.operands[0])
    values = read_numbers(
        reader, len(rows), sources.classes(plan.contexts, rows), plan.keys(sources, rows)
    )
    values += plan.predict(sources, rows, notation)
    plan.keep(values, sources, rows)
    return values
