"""Mutation fuzzing. Each module here has `TARGETS = {name: (seeds, run)}`; equal names join."""

import importlib
import pkgutil
import random
import warnings

from vcfarc.errors import VcfarcError

EDGES = [b"\0", b"\xff", b"\x7f", b"\x80", b"\xff" * 4, b"\xff" * 8 + b"\x7f", b"9" * 19]
EDGES += [bytes([byte]) for byte in b"\t\n\r.:,;|/=-0"]


def targets():
    found = {}
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            listed = getattr(importlib.import_module(f"{__name__}.{module.name}"), "TARGETS", {})
            for name, target in listed.items():
                found.setdefault(name, []).append(target)
    return {name: one_of(*parts) if parts[1:] else parts[0] for name, parts in found.items()}


def one_of(*parts):
    """One target for several small parsers: an input's first byte picks the parser."""

    def seeds():
        return [bytes([n]) + seed for n, (own_seeds, _) in enumerate(parts) for seed in own_seeds()]

    def run(data):
        if data:
            parts[data[0] % len(parts)][1](data[1:])

    return seeds, run


def mutate(seeds, rng):
    data = bytearray(rng.choice(seeds))
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        # Lengths and counts mostly stand at the front.
        at = rng.randint(0, len(data) if rng.random() < 0.8 else min(len(data), 24))
        span = rng.choice([1, 1, 2, 4, 16, 200])
        match rng.randrange(8):
            case 0 | 1 | 2 if at < len(data):
                data[at] ^= 1 << rng.randrange(8)
            case 3:
                data[at : at + span] = rng.randbytes(span)
            case 4:
                data[at : at + rng.randrange(2)] = rng.choice(EDGES)
            case 5:
                del data[at : at + span if rng.random() < 0.8 else None]
            case 6:
                data[at:at] = data[at : at + span] * rng.choice([1, 2, 40])
            case _:
                other = rng.choice(seeds)
                start = rng.randint(0, len(other))
                data[at : at + span] = other[start : start + span]
    return bytes(data)


def inputs(target, seed):
    seeds, rng = target[0](), random.Random(seed)
    while True:
        yield mutate(seeds, rng)


def accepts(target, data):
    """Whether the target takes this input. Any failure but our own error is a finding."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            target[1](data)
        except VcfarcError:
            return False
    return True
