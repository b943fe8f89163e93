import numpy as np
from numpy.typing import NDArray

def encode(bits: NDArray[np.uint64], rows: NDArray[np.int64], haplotypes: int) -> bytes: ...
def decode(
    data: bytes,
    haplotypes: int,
    places: NDArray[np.int64],
    bits: NDArray[np.uint64],
    counts: NDArray[np.int64],
) -> None:
    """Count each row, and put it at its place in `bits`."""
