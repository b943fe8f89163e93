import numpy as np
from numpy.typing import NDArray

def hash_lines(
    function: int, text: memoryview, ends: NDArray[np.int64], hashes: NDArray[np.uint64]
) -> None: ...
