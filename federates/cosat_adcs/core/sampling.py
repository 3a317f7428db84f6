"""Calling a costly function of time rarely, and interpolating between the calls."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from cosat_adcs.core.arrays import Floats

_POINTS = 6
_CENTRE = (_POINTS - 1) / 2
_TO_COEFFICIENTS = np.linalg.inv(np.vander(np.arange(_POINTS) - _CENTRE, increasing=True))


class Interpolant:
    """Polynomials through the six nearest of the samples at 0, spacing, 2 spacing, ...

    The samples do not depend on the step or the duration, so neither does the result.
    """

    def __init__(self, function: Callable[[float], Floats], spacing: float) -> None:
        self._sample = lru_cache(_POINTS)(lambda index: function(index * spacing))
        self._spacing = spacing
        self._first = -1

    def __call__(self, t: float) -> Floats:
        place = t / self._spacing
        first = max(0, int(place) - _POINTS // 2 + 1)
        if first != self._first:
            samples = np.array([self._sample(first + k) for k in range(_POINTS)])
            self._first, self._coefficients = first, _TO_COEFFICIENTS @ samples
        x = place - first - _CENTRE
        values: Floats = np.array((1.0, x, x * x, x**3, x**4, x**5)).dot(self._coefficients)
        return values
