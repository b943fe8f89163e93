import numpy as np
from numpy.typing import NDArray

from vcfarc.codecs.fields.plan import Plan

def sample_items(
    plan: Plan, items: NDArray[np.int64], table_bits: int, rows: int
) -> dict[int, tuple[int, NDArray[np.uint64], NDArray[np.uint64]]]:
    """For each recipe in use: its count of items, and the features of two samples of them.

    The first is even, and has under `rows`. The second has items that end a long run of one value.
    """

def encode(
    plan: Plan, items: NDArray[np.int64], recipes: NDArray[np.uint8], table_bits: int, bitwise: bool
) -> list[bytes]: ...
def decode(
    plan: Plan,
    coded: list[bytes],
    recipes: NDArray[np.uint8],
    table_bits: int,
    bitwise: bool,
    most_items: int,
) -> NDArray[np.int64] | None: ...
