"""Calling a costly function of time for a block of times at once, and interpolating in a step."""

from collections.abc import Callable
from math import ceil, inf

import numpy as np

from cosat_adcs.core.arrays import Floats, copy

POINTS = 6
"""How many samples each polynomial goes through."""

Sampler = Callable[[Floats], Floats]
"""Takes increasing times, and gives a row for each that does not depend on the other times.

It raises if a time has no row. It may also give only the first rows, and is then asked again.
"""


class Samples:
    """Smooth quantities at 0, spacing, 2 spacing, ..., as an entry of a compiled step's state.

    Make it in `setup`, call `take_from` in `initialize`, and `interpolate` in the step. The samples
    do not depend on the step, the duration or the size of a block, so neither does the result.
    """

    def __init__(self, width: int, spacing: float, block: int = 256) -> None:
        self.spacing = float(spacing)
        self.values = np.zeros(width)
        self.rows = np.zeros((0, width))
        self.first = 0
        """The number of the sample in `rows[0]`."""
        self.refill = self._refill
        self._block = block

    def take_from(self, sampler: Sampler, duration: float = inf) -> None:
        """Take samples from this sampler from now on, and drop those taken so far.

        None is taken ahead that a run of this duration cannot need.
        """
        self._sampler = sampler
        self._end = samples_needed(duration, self.spacing)
        self.rows = self.rows[:0]

    def _refill(self, first: int, count: int) -> None:
        """Hold at least so many samples, from this one on."""
        rows = self.rows[:0]
        if first >= self.first:
            rows = self.rows[first - self.first :]
        while len(rows) < count:
            start = first + len(rows)
            needed = count - len(rows)
            wanted = int(min(self._block, self._end - start))
            rows = np.concatenate([rows, self._take(start, needed, max(needed, wanted))])
        self.first = first
        self.rows = rows

    def _take(self, start: int, needed: int, wanted: int) -> Floats:
        """Take `wanted` samples, or fewer if some fail. Only a `needed` one raises."""
        while wanted > needed:
            try:
                return self._sampler(self._times(start, wanted))
            except Exception:
                wanted //= 2
        return self._sampler(self._times(start, needed))

    def _times(self, start: int, count: int) -> Floats:
        return np.arange(start, start + count, dtype=np.float64) * self.spacing


def interpolate(samples: Samples, t: float) -> Floats:
    """The row at time t, from polynomials through the six nearest samples.

    The next call overwrites the array.
    """
    place = t / samples.spacing
    first = max(0, int(place) - POINTS // 2 + 1)
    if first < samples.first or first + POINTS > samples.first + len(samples.rows):
        samples.refill(first, POINTS)

    weights = _lagrange_weights(place - first)
    rows = samples.rows
    values = samples.values
    top = first - samples.first
    for column in range(len(values)):
        total = 0.0
        for point in range(POINTS):
            total += weights[point] * rows[top + point, column]
        values[column] = total
    return values


def look_up(samples: Samples, t: float) -> Floats:
    """The first sample that is not before t, for quantities that are sampled at every step.

    They need not be smooth. The next call overwrites the array.
    """
    number = ceil(t / samples.spacing - 1e-6)
    if not samples.first <= number < samples.first + len(samples.rows):
        samples.refill(number, 1)
    copy(samples.rows[number - samples.first], samples.values)
    return samples.values


def samples_needed(duration: float, spacing: float) -> float:
    """How many samples `interpolate` reads up to a duration, which may be infinite."""
    return float(max(POINTS, np.floor(duration / spacing) + POINTS // 2 + 1))


def _lagrange_weights(x: float) -> tuple[float, ...]:
    """The weights of the values at 0, 1, ..., 5 in the value of their polynomial at x."""
    low = x * (x - 1.0)
    middle = (x - 2.0) * (x - 3.0)
    high = (x - 4.0) * (x - 5.0)
    return (
        (x - 1.0) * middle * high / -120.0,
        x * middle * high / 24.0,
        low * (x - 3.0) * high / -12.0,
        low * (x - 2.0) * high / 12.0,
        low * middle * (x - 5.0) / -24.0,
        low * middle * (x - 4.0) / 120.0,
    )
