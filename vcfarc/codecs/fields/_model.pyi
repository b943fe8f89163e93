import numpy as np
from numpy.typing import NDArray

from vcfarc.codecs.fields.plan import Plan

FEATURES: int
VALUE: int
SLOTS: int
CLASSES: int
MAX_CONTEXTS: int
RECIPE: int
NEAR: int

def sample_items(
    plan: Plan, items: NDArray[np.int64], rows: int
) -> dict[int, tuple[int, NDArray[np.uint64]]]:
    """For each recipe in use: its count of items, and the features of under `rows` of them."""

def trial_costs(
    rows: NDArray[np.uint64], guess: int, candidates: NDArray[np.uint8]
) -> NDArray[np.int64]: ...
def encode(
    plan: Plan, items: NDArray[np.int64], recipes: NDArray[np.uint8], table_bits: int
) -> list[bytes]: ...
def decode(
    plan: Plan, coded: list[bytes], recipes: NDArray[np.uint8], table_bits: int, most_items: int
) -> NDArray[np.int64] | None: ...
