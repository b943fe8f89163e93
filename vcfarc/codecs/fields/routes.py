"""Which stream each key of each distinct FORMAT goes to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vcfarc.texts import offsets_of

# Keys past these bounds share a stream, so that odd input cannot make millions of them.
MAX_KEYS = 255
MAX_KEY_BYTES = 64
SHARED_STREAM = "FORMAT/*"


@dataclass(frozen=True, eq=False)
class Routes:
    """Key k of FORMAT f goes to the stream `names[targets[starts[f] + k]]`."""

    names: list[str]
    starts: NDArray[np.int64]
    targets: NDArray[np.int64]

    @classmethod
    def of(cls, formats: list[bytes]) -> "Routes":
        streams: dict[str, int] = {}
        counts, targets = [], []
        for text in formats:
            keys = text.split(b":", MAX_KEYS)
            counts.append(len(keys))
            for key in keys:
                name = "FORMAT/" + key[:MAX_KEY_BYTES].decode("ascii", "backslashreplace")
                if name not in streams and len(streams) >= MAX_KEYS:
                    name = SHARED_STREAM
                targets.append(streams.setdefault(name, len(streams)))
        starts = offsets_of(np.array(counts, np.int64))
        return cls(list(streams), starts, np.array(targets, np.int64))
