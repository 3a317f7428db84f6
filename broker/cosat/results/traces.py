"""Thinning recorded values to what a plot can hold, without losing a peak or bridging a gap."""

from collections.abc import Iterable
from math import ceil

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def thin(
    blocks: Iterable[tuple[Floats, Floats]], count: int, points: int, step: float
) -> tuple[Floats, Floats]:
    """Join blocks of (times, rows), `count` rows in all, into about `points` rows at most.

    Each run of rows that is merged leaves its least and its greatest value. Where a topic that
    steps every `step` seconds fell silent, a row of NaN breaks the line.
    """
    stride = 1 if count <= points else ceil(2 * count / points)
    parts = [block if stride == 1 else _extremes(*block, stride) for block in blocks]
    times, rows = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    if len(times) > 2:
        spacing = np.diff(times)
        gaps = np.flatnonzero(spacing > 2.5 * max(stride * step, float(np.median(spacing)))) + 1
        times, rows = np.insert(times, gaps, times[gaps]), np.insert(rows, gaps, np.nan, axis=0)
    return times, rows


def _extremes(times: Floats, rows: Floats, stride: int) -> tuple[Floats, Floats]:
    firsts = np.arange(0, len(times), stride)
    lasts = np.minimum(firsts + stride, len(times)) - 1
    low, high = np.fmin.reduceat(rows, firsts), np.fmax.reduceat(rows, firsts)
    rising = rows[firsts] <= rows[lasts]
    pairs = np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=1)
    return np.stack([times[firsts], times[lasts]], axis=1).ravel(), pairs.reshape(-1, rows.shape[1])
