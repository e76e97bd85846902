"""Names for the array types in signatures."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def length(x: ArrayLike, y: ArrayLike) -> Floats:
    """Like `np.hypot`, whose last bit differs between processors. That is enough to send a search another way."""
    root: Floats = np.sqrt(np.square(x, dtype=float) + np.square(y, dtype=float))
    return root
