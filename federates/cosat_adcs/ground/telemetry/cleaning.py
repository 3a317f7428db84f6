"""From rows as they came down to stretches that a curve may join, with a count of each fault."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import DAY
from cosat_adcs.core.recorded import stretches
from cosat_adcs.ground.telemetry.smoothing import outliers

_GAP = 5.0  # times the usual spacing
_ROUNDED_NORM = 0.001  # from 1
_WORST_NORM = 0.1
_JUMP = np.radians(15)  # from one sample to the next
_WIDEST_TURN = np.radians(120)
_LONGEST_SILENCE = 366 * DAY  # from all the rest, beyond which a time is corrupt


class Samples(NamedTuple):
    """Times, and a row of values for each."""

    t: Floats
    rows: Floats

    def only(self, chosen: Any) -> "Samples":
        """The samples that a mask, a slice or an array of indexes picks."""
        return Samples(self.t[chosen], self.rows[chosen])

    def split(self, starts: Any) -> list["Samples"]:
        """The pieces that are left by a cut before each of the indexes `starts`."""
        return [self.only(slice(*ends)) for ends in pairwise([0, *starts, len(self.t)])]


class Cleaner:
    """Cleans the samples of one quantity, and keeps `counts` of the faults that it finds.

    No stretch crosses one of the times `breaks`, or a silence longer than `gap`.
    """

    def __init__(self, breaks: list[float], gap: float | None) -> None:
        self.counts: Counter[str] = Counter()
        self.gap = gap or 0.0
        self.spacing = 0.0
        self._breaks = sorted(breaks)

    def attitudes(self, samples: Samples, keep_identity: bool) -> list[Samples]:
        """Stretches of unit quaternions with no jump, no outlier and no flip of their sign."""
        samples = self._present(samples)
        if not keep_identity:
            is_identity = (np.abs(samples.rows) == [1, 0, 0, 0]).all(axis=1)
            in_run = is_identity & (np.roll(is_identity, 1) | np.roll(is_identity, -1))
            samples = self._without(samples, in_run, 'exactly (1, 0, 0, 0), for "no solution"')
        parts: list[Samples] = []
        for part in self._stretches(self._in_order(self._of_unit_norm(samples))):
            # A few samples between jumps would mislead the signs, so those go first.
            sizes = np.diff([0, *_jumps(part), len(part.t)])
            is_stray = np.repeat((sizes <= 3) & (sizes.max() > 3), sizes)
            for piece in self._stretches(self._without(part, is_stray, "outliers")):
                jumps = _jumps(piece)
                self.counts["jumps, at which the curve is broken"] += len(jumps)
                parts += map(self._with_one_sign, piece.split(jumps))
        return self._without_outliers(parts, floor=5e-4)  # 0.06 deg

    def numbers(self, samples: Samples, floor: float, period: float | None = None) -> list[Samples]:
        """Stretches with no outlier. Values with a `period`, such as angles, are unwrapped.

        Values closer than `floor` to their neighbours' curve are never outliers.
        """
        parts = list(self._stretches(self._in_order(self._present(samples))))
        if period:
            parts = [Samples(t, np.unwrap(rows, period=period, axis=0)) for t, rows in parts]
        return self._without_outliers(parts, floor)

    def _present(self, samples: Samples) -> Samples:
        is_missing = np.isnan(samples.rows).any(axis=1) | np.isnan(samples.t)
        samples = self._without(samples, is_missing, "with a missing value")
        middle = np.median(samples.t) if len(samples.t) else 0
        is_corrupt = abs(samples.t - middle) > _LONGEST_SILENCE
        return self._without(samples, is_corrupt, "over a year from the rest")

    def _of_unit_norm(self, samples: Samples) -> Samples:
        errors = np.abs(np.linalg.norm(samples.rows, axis=1) - 1)
        is_far = errors > _WORST_NORM
        self._count((errors > _ROUNDED_NORM) & ~is_far, "not of unit norm, and rescaled")
        t, rows = self._without(samples, is_far, "far from unit norm")
        return Samples(t, rows / np.linalg.norm(rows, axis=1, keepdims=True))

    def _in_order(self, samples: Samples) -> Samples:
        """The samples by rising time. They settle the usual spacing, and any gap not given."""
        self._count(np.diff(samples.t) < 0, "out of order, and sorted")
        samples = samples.only(np.argsort(samples.t, kind="stable"))
        is_repeat = np.diff(samples.t, prepend=-np.inf) < 1e-6
        samples = self._without(samples, is_repeat, "repeats of a time")
        if len(samples.t) > 1:
            self.spacing = float(np.median(np.diff(samples.t)))
        self.gap = self.gap or _GAP * self.spacing
        return samples

    def _stretches(self, samples: Samples) -> Iterator[Samples]:
        for segment in samples.split(samples.t.searchsorted(self._breaks)):
            yield from map(segment.only, stretches(segment.t, self.gap))

    def _with_one_sign(self, samples: Samples) -> Samples:
        flips = _cosines(samples.rows) < 0
        self._count(flips, "sign flips, mended")
        signs = (-1.0) ** np.r_[0, np.cumsum(flips)]
        return Samples(samples.t, samples.rows * signs[:, None])

    def _without_outliers(self, parts: list[Samples], floor: float) -> list[Samples]:
        found: list[Samples] = []
        for part in parts:
            found += self._stretches(self._without(part, outliers(*part, floor), "outliers"))
        self._count([len(part.t) == 1 for part in found], "alone between two gaps or jumps")
        return [part for part in found if len(part.t) > 1]

    def _without(self, samples: Samples, is_bad: np.ndarray, fault: str) -> Samples:
        self._count(is_bad, fault)
        return samples.only(~is_bad)

    def _count(self, is_bad: Any, fault: str) -> None:
        self.counts[fault] += int(np.sum(is_bad))


def _cosines(quaternions: Floats) -> Floats:
    """The dot product of each quaternion with the next: the cosine of half the turn between."""
    return np.asarray(np.sum(quaternions[1:] * quaternions[:-1], axis=1))


def _jumps(attitudes: Samples) -> np.ndarray:
    """The indexes after each turn whose way round is in doubt, or that is far out of step."""
    angles = 2 * np.arccos(np.minimum(1, np.abs(_cosines(attitudes.rows))))
    rates = angles / np.diff(attitudes.t)
    usual = median_filter(rates, 21, mode="mirror") if len(rates) else rates
    is_jump = (angles > _WIDEST_TURN) | ((angles > _JUMP) & (rates > 5 * usual))
    return np.flatnonzero(is_jump) + 1
