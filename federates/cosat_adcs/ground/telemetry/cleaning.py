"""From rows as they came down to stretches that a curve may join, with a count of each fault."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.recorded import stretches
from cosat_adcs.ground.telemetry.smoothing import outliers

GAP = 5.0  # times the usual spacing
WORST_NORM, ROUNDED_NORM = 0.1, 0.001  # from 1
JUMP, WIDEST_TURN = np.radians([15, 120])  # from one sample to the next
LONGEST_SILENCE = 366 * 86_400.0  # seconds from all the rest, beyond which a time is corrupt


class Samples(NamedTuple):
    t: Floats
    rows: Floats

    def only(self, chosen: Any) -> "Samples":
        return Samples(self.t[chosen], self.rows[chosen])


class Cleaner:
    """Of one quantity. `counts` says what it found."""

    def __init__(self, breaks: list[float], gap: float | None) -> None:
        self.counts, self.gap, self._breaks = Counter[str](), gap, breaks
        self.spacing = 0.0

    def attitudes(self, samples: Samples, keep_identity: bool) -> list[Samples]:
        samples = self._present(samples)
        is_identity = (np.abs(samples.rows) == [1, 0, 0, 0]).all(axis=1) & (not keep_identity)
        in_run = is_identity & (np.roll(is_identity, 1) | np.roll(is_identity, -1))
        samples = self._without(samples, in_run, 'exactly (1, 0, 0, 0), for "no solution"')
        off = np.abs(np.linalg.norm(samples.rows, axis=1) - 1)
        self.counts["not of unit norm, and rescaled"] += int(
            ((off > ROUNDED_NORM) & (off <= WORST_NORM)).sum()
        )
        t, rows = self._without(samples, off > WORST_NORM, "far from unit norm")
        unit = Samples(t, rows / np.linalg.norm(rows, axis=1, keepdims=True))
        parts: list[Samples] = []
        for part in self._parted(self._in_order(unit)):
            # A few samples between jumps would mislead the signs, so those go first.
            sizes = np.diff([0, *_jumps(part), len(part.t)])
            is_out = np.repeat((sizes <= 3) & (sizes.max() > 3), sizes)
            for piece in self._parted(self._without(part, is_out, "outliers")):
                edges = [0, *_jumps(piece), len(piece.t)]
                self.counts["jumps, at which the curve is broken"] += len(edges) - 2
                parts += [self._with_one_sign(piece.only(slice(*e))) for e in pairwise(edges)]
        return self._sound(parts, floor=5e-4)  # 0.06 deg

    def numbers(self, samples: Samples, floor: float, period: float | None = None) -> list[Samples]:
        """Values closer than `floor` to their neighbours' curve are never outliers."""
        parts = self._parted(self._in_order(self._present(samples)))
        if period:
            parts = (Samples(t, np.unwrap(rows, period=period, axis=0)) for t, rows in parts)
        return self._sound(list(parts), floor)

    def _present(self, samples: Samples) -> Samples:
        is_missing = np.isnan(samples.rows).any(axis=1) | np.isnan(samples.t)
        samples = self._without(samples, is_missing, "with a missing value")
        usual = np.median(samples.t) if len(samples.t) else 0
        return self._without(
            samples, abs(samples.t - usual) > LONGEST_SILENCE, "over a year from the rest"
        )

    def _in_order(self, samples: Samples) -> Samples:
        self.counts["out of order, and sorted"] += int((np.diff(samples.t) < 0).sum())
        samples = samples.only(np.argsort(samples.t, kind="stable"))
        is_repeat = np.diff(samples.t, prepend=-np.inf) < 1e-6
        samples = self._without(samples, is_repeat, "repeats of a time")
        self.spacing = float(np.median(np.diff(samples.t))) if len(samples.t) > 1 else 0.0
        self.gap = self.gap or GAP * self.spacing
        return samples

    def _parted(self, samples: Samples) -> Iterator[Samples]:
        edges = [0, *samples.t.searchsorted(sorted(self._breaks)), len(samples.t)]
        for segment in (samples.only(slice(*pair)) for pair in pairwise(edges)):
            yield from map(segment.only, stretches(segment.t, self.gap))

    def _with_one_sign(self, samples: Samples) -> Samples:
        flips = np.sum(samples.rows[1:] * samples.rows[:-1], axis=1) < 0
        self.counts["sign flips, mended"] += int(flips.sum())
        return Samples(samples.t, samples.rows * (-1.0) ** np.r_[0, np.cumsum(flips)][:, None])

    def _sound(self, parts: list[Samples], floor: float) -> list[Samples]:
        found: list[Samples] = []
        for part in parts:
            found += self._parted(self._without(part, outliers(*part, floor), "outliers"))
        self.counts["alone between two gaps or jumps"] += sum(len(part.t) == 1 for part in found)
        return [part for part in found if len(part.t) > 1]

    def _without(self, samples: Samples, is_bad: np.ndarray, why: str) -> Samples:
        self.counts[why] += int(is_bad.sum())
        return samples.only(~is_bad)


def _jumps(attitudes: Samples) -> list[int]:
    """The samples after a turn whose way round is in doubt, or that is far out of step."""
    cosines = np.abs(np.sum(attitudes.rows[1:] * attitudes.rows[:-1], axis=1))
    angles = 2 * np.arccos(np.minimum(1, cosines))
    rates = angles / np.diff(attitudes.t)
    usual = median_filter(rates, 21, mode="mirror") if len(rates) else rates
    is_jump = (angles > WIDEST_TURN) | ((angles > JUMP) & (rates > 5 * usual))
    return [int(index) + 1 for index in np.flatnonzero(is_jump)]
