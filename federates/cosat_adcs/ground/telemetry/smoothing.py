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

_DEGREE = 5
_WINDOWS = (8, 12, 18, 28, 44, 70, 110)
_OUTLIER = 8.0  # times the usual residual nearby
_PASSES = 12


def smoothed(t: Floats, rows: Floats, window: int | None) -> Floats:
    """The rows with their noise taken out. `window` is the samples in a fit, or None to choose."""
    longest = len(t) if window is None else min(window, len(t))
    if longest <= _DEGREE + 1:  # the polynomial would pass through every sample
        return rows
    if window:
        fit, _ = _fit(t, rows, window, _DEGREE)
        return fit
    fits = []
    errors = []
    for size in sorted({min(size, len(t)) for size in _WINDOWS}):
        fit, leverage = _fit(t, rows, size, _DEGREE)
        # How far the fit would miss each sample, had that sample been left out.
        squared_misses = np.sum((rows - fit) ** 2, axis=1) / np.maximum(1 - leverage, 0.1) ** 2
        fits.append(fit)
        errors.append(gaussian_filter1d(squared_misses, 8) + 1e-300)
    shares = (np.min(errors, axis=0) / errors) ** 8  # nearly a choice of the best, but smooth
    return np.asarray(np.einsum("wn,wnc->nc", shares / shares.sum(axis=0), fits))


def outliers(t: Floats, rows: Floats, floor: float) -> NDArray[np.bool_]:
    """Which rows lie far further from a short fit than their neighbours do, and over `floor`.

    Several together are a manoeuvre that the fit cannot follow, unless they also leap.
    """
    misses = _misses_of_suspects(t, rows, floor)
    is_suspect = misses > 0
    if not is_suspect.any():
        return is_suspect
    strides = np.linalg.norm(np.gradient(rows, axis=0), axis=1)
    leaps = misses > _OUTLIER * median_filter(strides, 21, mode="mirror")
    nearby = convolve1d((is_suspect & ~leaps).astype(int), [1] * 9, mode="constant")
    return np.asarray(leaps | (is_suspect & (nearby < 3)))


def _misses_of_suspects(t: Floats, rows: Floats, floor: float) -> Floats:
    """How far the fit misses each row that may be an outlier, and 0 for the other rows."""
    found = np.zeros(len(t))
    kept = np.arange(len(t))
    for _ in range(_PASSES):
        if len(kept) < 8:
            break
        fit, leverage = _fit(t[kept], rows[kept], 12, 3)
        misses = np.linalg.norm(rows[kept] - fit, axis=1) / np.sqrt(np.maximum(1 - leverage, 1e-3))
        limits = np.maximum(_OUTLIER * median_filter(misses, 61, mode="mirror"), floor)
        # One outlier drags the fit from its neighbours too, so only the worst of them goes.
        is_out = (misses > limits) & (misses == maximum_filter1d(misses, 13))
        if not is_out.any():
            break
        found[kept[is_out]] = misses[is_out]
        kept = kept[~is_out]
    return found


def _fit(t: Floats, rows: Floats, size: int, degree: int) -> tuple[Floats, Floats]:
    """The fitted rows, and each sample's leverage: the weight that it has in its own fit."""
    size = min(size, len(t))
    starts = [*range(0, len(t) - size, size // 2), len(t) - size]
    windows = np.add.outer(starts, np.arange(size))
    first = t[windows[:, :1]]
    last = t[windows[:, -1:]]
    scaled_times = 2 * (t[windows] - first) / (last - first) - 1
    basis, _ = np.linalg.qr(legendre.legvander(scaled_times, degree))
    centres = rows[windows].mean(axis=1, keepdims=True)
    fits = centres + basis @ (basis.swapaxes(1, 2) @ (rows[windows] - centres))
    leverages = np.sum(basis**2, axis=2)

    taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    weights = np.bincount(windows.ravel(), np.tile(taper, len(starts)))
    leverage = np.bincount(windows.ravel(), (taper * leverages).ravel())
    blend = np.zeros(rows.shape)
    np.add.at(blend, windows, taper[:, None] * fits)
    return blend / weights[:, None], leverage / weights
