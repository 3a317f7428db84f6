"""Thinning recorded values to what a plot can hold, without losing a peak or bridging a gap."""

from collections.abc import Iterable
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosat.results.store import Floats

_GAP = 2.5  # times the usual spacing

_Rows = tuple[NDArray[Any], NDArray[Any]]  # times, and a row for each


def thin(
    blocks: Iterable[_Rows], count: int, points: int, step: float
) -> tuple[NDArray[Any], Floats]:
    """Join blocks of (times, rows), `count` rows in all, into about `points` rows at most.

    Each run of rows that is merged leaves its least and its greatest value. Where a topic whose
    samples are `step` apart fell silent, a row of NaN breaks the line.
    """
    stride = 1 if count <= points else ceil(2 * count / points)
    parts = [_extremes(times, rows, stride) for times, rows in blocks]
    times = np.concatenate([times for times, _ in parts])
    rows = np.concatenate([rows for _, rows in parts], dtype=float)
    spacing = np.diff(times)
    if len(times) > 2 and spacing.max() > _GAP * stride * step:
        gaps = np.flatnonzero(spacing > _GAP * max(stride * step, float(np.median(spacing)))) + 1
        times = np.insert(times, gaps, times[gaps])
        rows = np.insert(rows, gaps, np.nan, axis=0)
    return times, rows


def _extremes(times: NDArray[Any], rows: NDArray[Any], stride: int) -> _Rows:
    """Two rows for each `stride` of them: the least and the greatest values of each column."""
    if stride == 1:
        return times.copy(), rows.copy()  # a view would keep its whole block in memory
    firsts = np.arange(0, len(times), stride)
    lasts = np.minimum(firsts + stride, len(times)) - 1
    lines = np.ascontiguousarray(rows.T)  # NumPy reduces neighbours in memory far faster
    low = np.fmin.reduceat(lines, firsts, axis=1).T
    high = np.fmax.reduceat(lines, firsts, axis=1).T
    rising = rows[firsts] <= rows[lasts]
    pairs = np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=1)
    ends = np.c_[times[firsts], times[lasts]]
    return ends.ravel(), pairs.reshape(-1, rows.shape[1])
