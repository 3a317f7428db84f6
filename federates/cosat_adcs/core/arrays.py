"""The type of NumPy's float arrays, for what is longer than a vector."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
