"""NumPy's float arrays, for what is longer than a vector."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def copy(source: Floats, target: Floats) -> None:
    """Do `target[:] = source`, which in compiled code would allocate."""
    for index in range(len(source)):
        target[index] = source[index]
