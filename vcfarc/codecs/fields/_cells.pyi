import numpy as np
from numpy.typing import NDArray

from vcfarc.codecs.fields.plan import Plan

def split(
    text: NDArray[np.uint8],
    offsets: NDArray[np.int64],
    formats: NDArray[np.int32],
    format_offsets: NDArray[np.int64],
    format_columns: NDArray[np.int64],
    samples: int,
    column_count: int,
) -> tuple[NDArray[np.int64], list[list[bytes]]]:
    """The items (each cell's template from 1, then its numbers), and each column's templates."""

def join(items: NDArray[np.int64], plan: Plan, most_bytes: int) -> tuple[bytes, bytes] | None:
    """The text and offsets of items that `_model.decode` gave for this plan; None if too long."""
