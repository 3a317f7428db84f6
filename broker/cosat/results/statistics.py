"""Statistics of more values than memory should hold. Each is NaN if any value is."""

from collections.abc import Callable, Iterable, Iterator
from math import floor, hypot, inf, nan, sqrt

import numpy as np
from numpy.typing import NDArray

from cosat.results.measures import norms
from cosat.results.store import Floats

MAX_SORTED = 400_000  # values in memory at a time
_DIGIT = 16  # bits that one pass finds out
_SIGN = np.uint64(2**63)

Passes = Callable[[], Iterable[Floats]]
"""Gives the same blocks of values each time that it is called."""


def mean(blocks: Iterable[Floats], count: int) -> float:
    """The mean of `count` values."""
    return float(np.sum([block.sum() for block in blocks])) / count


def rms(blocks: Iterable[Floats], count: int) -> float:
    """The root mean square of `count` values."""
    return hypot(*(norms(block[:, None])[0] for block in blocks)) / sqrt(count)


def percentile(passes: Passes, count: int, percent: float) -> float:
    """Exactly what np.percentile gives for the `count` values."""
    if count <= MAX_SORTED:
        return float(np.percentile(np.concatenate(list(passes())), percent))
    position = (count - 1) * (percent / 100)
    rank = floor(position)
    lower = _ranked(passes, count, rank)
    up_to_lower = 0
    upper = inf
    for block in passes():
        if np.isnan(block).any():
            return nan
        up_to_lower += int(np.count_nonzero(block <= lower))
        upper = block.min(initial=upper, where=block > lower)
    if up_to_lower > rank + 1 or up_to_lower == count:
        upper = lower
    return float(np.quantile([lower, upper], position - rank))


def _ranked(passes: Passes, count: int, rank: int) -> float:
    """The value at this index in sorted order.

    Each pass finds the next digit of its key, until few enough keys start with those digits.
    """
    prefix = 0
    unknown = 64  # bits
    while count > MAX_SORTED and unknown:
        histogram = np.zeros(2**_DIGIT, np.int64)
        for keys in _keys_starting(passes, prefix, unknown):
            digits = (keys >> (unknown - _DIGIT)) & (2**_DIGIT - 1)
            histogram += np.bincount(digits.astype(np.intp), minlength=2**_DIGIT)
        digit = int(histogram.cumsum().searchsorted(rank, "right"))
        rank -= int(histogram[:digit].sum())
        count = int(histogram[digit])
        prefix = prefix << _DIGIT | digit
        unknown -= _DIGIT
    if not unknown:
        return _value_of(np.uint64(prefix))
    keys = np.concatenate(list(_keys_starting(passes, prefix, unknown)))
    keys.partition(rank)
    return _value_of(keys[rank])


def _keys_starting(passes: Passes, prefix: int, unknown: int) -> Iterator[NDArray[np.uint64]]:
    """Integers that sort as the values do, if they are `prefix` and then `unknown` more bits."""
    least = prefix << unknown
    greatest = least + 2**unknown - 1
    for block in passes():
        bits = block.view(np.uint64)
        keys = np.where(bits & _SIGN, ~bits, bits | _SIGN)
        yield keys[(least <= keys) & (keys <= greatest)]


def _value_of(key: np.uint64) -> float:
    bits = key ^ _SIGN if key & _SIGN else ~key
    return float(bits.view(np.float64))
