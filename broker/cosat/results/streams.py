"""Lining up topics that are read a block at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosat.results.store import Stamps

Samples = tuple[Stamps, NDArray[Any]]
"""Rising stamps, and a value for each."""


class Held:
    """Holds each sample until the next. It reads forwards only, and keeps two blocks."""

    def __init__(self, blocks: Iterator[Samples], dtype: np.dtype[Any]) -> None:
        self._blocks = blocks
        self._dtype = dtype
        self._current: Samples | None = None
        self._next = next(blocks, None)

    def at(self, stamps: Stamps) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """The newest value at or before each stamp, or else zero, and whether there is one.

        The stamps rise, also from one call to the next.
        """
        values = np.zeros(len(stamps), self._dtype)
        known = np.zeros(len(stamps), bool)
        start = 0
        while True:
            stop = len(stamps)
            if self._next:
                next_stamps, _ = self._next
                stop = int(stamps.searchsorted(next_stamps[0]))
            if self._current and start < stop:
                own_stamps, own_values = self._current
                newest = own_stamps.searchsorted(stamps[start:stop], "right") - 1
                values[start:stop] = own_values.take(newest, axis=0)
                known[start:stop] = True
            if stop == len(stamps):
                return values, known
            start = stop
            self._current = self._next
            self._next = next(self._blocks, None)


def merged(*streams: Iterator[Stamps]) -> Iterator[Stamps]:
    """The stamps that are in any of the rising streams, each once. No block is empty."""
    heads = {stream: np.empty(0, np.int64) for stream in streams}
    while heads := _refilled(heads):
        reached = min(head[-1] for head in heads.values())
        stamps = np.concatenate([head[head <= reached] for head in heads.values()])
        stamps.sort(kind="stable")  # which is quick on runs that are sorted already
        yield stamps[np.append(True, stamps[1:] != stamps[:-1])]
        heads = {stream: head[head > reached] for stream, head in heads.items()}


def _refilled(heads: dict[Iterator[Stamps], Stamps]) -> dict[Iterator[Stamps], Stamps]:
    """Each stream that has stamps left, with the next of them."""
    refilled = {}
    for stream, head in heads.items():
        stamps = head if len(head) else next(filter(len, stream), None)
        if stamps is not None:
            refilled[stream] = stamps
    return refilled
