"""A short seeded run of every fuzz target; `make fuzz` is the long one, under sanitizers."""

from itertools import islice

import pytest
from fuzz import accepts, inputs, targets

TARGETS = targets()


@pytest.mark.parametrize("name", TARGETS)
def test_mutated_input_is_taken_or_refused_with_our_own_error(name):
    target = TARGETS[name]
    assert all(accepts(target, seed) for seed in target[0]())
    for data in islice(inputs(target, seed=1), 60):
        accepts(target, data)
