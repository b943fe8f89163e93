import numpy as np
from numpy.typing import NDArray

from vcfarc.codecs.fields.routes import Routes

def code(
    tokens: NDArray[np.int32],
    bounds: NDArray[np.int64],
    formats: NDArray[np.int32],
    routes: Routes,
    calls: NDArray[np.uint8],
    best: bool,
    sources: list[bytes] | None,
) -> tuple[list[bytes], NDArray[np.int64]]: ...
