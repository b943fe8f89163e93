import numpy as np
from numpy.typing import NDArray

from vcfarc.codecs.fields.routes import Routes
from vcfarc.texts import Texts

def split(values: Texts, formats: NDArray[np.int32], routes: Routes, count: int) -> list[bytes]: ...
def join(
    texts: list[bytes], formats: NDArray[np.int32], routes: Routes, samples: int
) -> tuple[NDArray[np.uint8], NDArray[np.int64]]: ...
