"""The tests that a sensor's residuals must pass before the Kalman filter uses them."""

from math import sqrt

from cosat_adcs.core.vectors import ZERO, Vector, dot, norm

GATE = 5.0  # times the expected length of a residual
MISSES = 3  # outliers in a row that are no accident
_BLEND = 0.1  # the weight of a new sample in a running mean
_MEAN_GATE = GATE * sqrt(_BLEND / (2.0 - _BLEND))  # the same test, for that mean of white noise


class Residuals:
    """What one sensor's residuals say: whether the last is an outlier, and whether they persist.

    They are kept as multiples of the length that the filter expects. A sensor that scatters more
    than it is tuned for widens its own gate, so that wrong tuning locks nothing out.
    """

    def __init__(self) -> None:
        self.scatter = 1.0
        """The variance from sample to sample, which is 1 if the tuning is right."""
        self.clear()

    def clear(self) -> None:
        """Forget the residuals so far, as the estimate that they refer to is gone."""
        self.last = ZERO
        self.mean = ZERO
        self.jumps = ZERO
        """The squares of the last three changes."""
        self.misses = 0
        self.is_biased = False
        self.is_noisy = False
        self.is_in_doubt = False
        """Whether the sensor and the estimate differ by more than the tolerance."""
        self.doubts = 0
        """For how many samples in a row they have."""
        self.size = 0.0
        """The angle by which they differ."""

    def test(self, residual: Vector, variance: float, tolerance: float) -> None:
        """Take a residual, with the variance that is expected of it, summed over its axes.

        `tolerance` is the angle that matters. A tenth of it always passes the gate.
        """
        expected = max(sqrt(variance), tolerance / 10.0 / GATE)
        scaled = residual / expected
        noise = sqrt(self.scatter)
        allowance = max(noise, 1.0)
        # A sensor that is finer than it is tuned for shows a jump well inside the gate.
        is_surprising = norm(scaled - self.mean) > max(tolerance / expected, 6.0 * noise)

        if norm(scaled) <= GATE * allowance:
            self.misses = 0
            self.mean += _BLEND * (scaled - self.mean)
            self.size = norm(self.mean) * expected
        else:
            is_same_way = dot(scaled, self.last) > 0.5 * norm(scaled) * norm(self.last)
            self.misses = self.misses + 1 if is_same_way else 1
            self.size = norm(residual)
        self._learn_scatter(scaled)
        self.is_biased = norm(self.mean) > _MEAN_GATE * allowance
        self.is_noisy = noise > max(GATE / 2.0, tolerance / expected)
        is_far = self.disagree() and self.size > tolerance
        self.is_in_doubt = is_far or is_surprising or self.is_noisy
        self.doubts = self.doubts + 1 if self.is_in_doubt else 0

    def disagree(self) -> bool:
        """Whether the last residual is an outlier, or their mean is not zero."""
        return self.misses > 0 or self.is_biased

    def persist(self) -> bool:
        """Whether they have disagreed for too long to be chance."""
        return self.misses >= MISSES or (self.is_biased and self.misses == 0)

    def _learn_scatter(self, scaled: Vector) -> None:
        """A lone outlier makes two jumps, so the least of three leaves it out.

        For white noise on two axes, that least square is two thirds of the variance.
        """
        change = scaled - self.last
        self.last = scaled
        self.jumps = Vector(dot(change, change), self.jumps.x, self.jumps.y)
        variance = 1.5 * min(self.jumps.x, self.jumps.y, self.jumps.z)
        self.scatter += _BLEND * (min(variance, 10.0 * max(self.scatter, 1.0)) - self.scatter)
