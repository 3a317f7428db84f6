"""Sliding least squares, with a window that the data choose.

Polynomials of degree 5 are fitted to windows that overlap by half, and blended. A long window takes
out more noise, but blurs a manoeuvre. So several lengths are tried, and each part of the data gets
the one that best predicts its samples from their neighbours.

A quaternion is smoothed as four numbers, once its sign is continuous. Unlike parameters about a
local attitude, they have no singularity for a tumbling body to pass through.
"""

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.ndimage import convolve1d, gaussian_filter1d, maximum_filter1d, median_filter

from cosat_adcs.core.arrays import Floats

DEGREE = 5
WINDOWS = (8, 12, 18, 28, 44, 70, 110)
OUTLIER = 8.0  # times the usual residual nearby
PASSES = 12


def smoothed(t: Floats, rows: Floats, window: int | None) -> Floats:
    if min(len(t), window if window is not None else len(t)) <= DEGREE + 1:
        return rows
    if window:
        return _fit(t, rows, window, DEGREE)[0]
    fits = [_fit(t, rows, size, DEGREE) for size in sorted({min(w, len(t)) for w in WINDOWS})]
    errors = np.array(
        [
            gaussian_filter1d(
                np.sum((rows - fit) ** 2, axis=1) / np.maximum(1 - weight, 0.1) ** 2, 8
            )
            for fit, weight in fits
        ]
    )
    shares = (
        (errors.min(axis=0) + 1e-300) / (errors + 1e-300)
    ) ** 8  # so that the choice is smooth
    blend = np.einsum("wn,wnc->nc", shares / shares.sum(axis=0), [fit for fit, _ in fits])
    return np.asarray(blend)


def outliers(t: Floats, rows: Floats, floor: float) -> NDArray[np.bool_]:
    """Those that lie far further from a short fit than their neighbours do, and over `floor`.

    Several together are a manoeuvre that the fit cannot follow, unless they also leap.
    """
    kept, removed_at = np.arange(len(t)), np.zeros(len(t))
    for _ in range(PASSES):
        if len(kept) < 8:
            break
        fit, weight = _fit(t[kept], rows[kept], 12, 3)
        misses = np.linalg.norm(rows[kept] - fit, axis=1) / np.sqrt(np.maximum(1 - weight, 1e-3))
        limits = np.maximum(OUTLIER * median_filter(misses, 61, mode="mirror"), floor)
        # One outlier drags the fit from its neighbours too, so only the worst of them goes.
        if not (is_out := (misses > limits) & (misses == maximum_filter1d(misses, 13))).any():
            break
        removed_at[kept[is_out]], kept = misses[is_out], kept[~is_out]
    if len(kept) == len(t):
        return removed_at > 0
    strides = median_filter(np.linalg.norm(np.gradient(rows, axis=0), axis=1), 21, mode="mirror")
    leaps = removed_at > OUTLIER * strides
    is_crowded = convolve1d(((removed_at > 0) & ~leaps).astype(int), [1] * 9, mode="constant") >= 3
    return np.asarray(leaps | ((removed_at > 0) & ~is_crowded))


def _fit(t: Floats, rows: Floats, size: int, degree: int) -> tuple[Floats, Floats]:
    """The fitted rows, and the weight that each sample has in its own fitted value."""
    size = min(size, len(t))
    starts = np.unique(np.r_[0 : len(t) - size : size // 2, len(t) - size])
    index = starts[:, None] + np.arange(size)
    first, last = t[index[:, :1]], t[index[:, -1:]]
    basis, _ = np.linalg.qr(legendre.legvander(2 * (t[index] - first) / (last - first) - 1, degree))
    centres = rows[index].mean(axis=1, keepdims=True)
    fits = centres + basis @ (basis.swapaxes(1, 2) @ (rows[index] - centres))
    own = np.sum(basis**2, axis=2, keepdims=True)
    taper = np.sin(np.pi * (np.arange(size)[:, None] + 0.5) / size) ** 2
    sums = np.zeros((len(t), rows.shape[1] + 2))
    np.add.at(sums, index, taper * np.concatenate([fits, own, np.ones_like(own)], axis=2))
    return sums[:, :-2] / sums[:, -1:], sums[:, -2] / sums[:, -1]
