"""Working out the next block of samples on another thread, while the run uses this one."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.sampling import Sampler


class Prefetcher:
    """Serves `Samples` from a sampler that can only go forward.

    The sampler gets the same calls in the same order, however the threads are timed.
    """

    def __init__(self, sampler: Sampler, spacing: float, block: int, count: int) -> None:
        """No more than `count` samples are taken before they are asked for."""
        self._sampler = sampler
        self._spacing = spacing
        self._block = block
        self._count = count
        self._blocks: dict[int, Floats] = {}
        """The newest two, by the number of their first sample: a step may be taken again."""
        self._end = 0
        self._pending: Future[Floats] | None = None
        self._thread = ThreadPoolExecutor(1, "environment")  # it starts when it first has work
        self._has_started = False

    def rows(self, times: Floats) -> Floats:
        """The rows for these times, or for those of them that lie in the first one's block."""
        number = round(times[0] / self._spacing)
        while number >= self._end:
            self._take_block()
        first = max(first for first in self._blocks if first <= number)
        return self._blocks[first][number - first :][: len(times)]

    def close(self, clean_up: Callable[[], None]) -> None:
        """If the thread has started, have it clean up, and wait for it to end."""
        if self._has_started:
            self._has_started = False
            self._thread.submit(clean_up)
        self._thread.shutdown()

    def _take_block(self) -> None:
        rows = self._pending.result() if self._pending else self._sampler(self._next_times())
        self._blocks[self._end] = rows
        if len(self._blocks) > 2:
            del self._blocks[min(self._blocks)]
        self._end += len(rows)
        self._pending = None
        if self._end < self._count:
            self._has_started = True
            self._pending = self._thread.submit(self._sampler, self._next_times())

    def _next_times(self) -> Floats:
        size = max(1, min(self._block, self._count - self._end))
        return self._spacing * np.arange(self._end, self._end + size, dtype=float)
