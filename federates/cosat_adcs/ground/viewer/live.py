"""What a run in progress has published lately, as a source for the viewer."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

import numpy as np

import cosat
from cosat_adcs.ground.viewer.trajectory import PATTERNS, Source

_KEPT_SAMPLES = 5000  # of each topic

Updates = Iterator[tuple[Source, str]]


def follow(run: str, key: str | None, topics: list[str]) -> Updates:
    """Yield a run's latest samples and its status in words, at each update once it has begun.

    `topics` are followed besides those that a trajectory is made of.
    """
    kept: dict[str, deque[tuple[float, Any]]] = defaultdict(lambda: deque(maxlen=_KEPT_SAMPLES))
    for update in cosat.observe(run, [*PATTERNS, *topics], key=key):
        for topic, samples in update.values.items():
            kept[topic].extend(samples)
        if update.ended or any(kept.values()):
            series = {
                topic: _series(kept[topic], port)
                for topic, port in update.topics.items()
                if port.dtype not in (str, bytes)
            }
            yield Source("live", update.epoch, series, {}), _status(update)


def _series(samples: deque[tuple[float, Any]], port: cosat.Port) -> cosat.Series:
    times = np.array([t for t, _ in samples])
    values = np.array([value for _, value in samples], float).reshape(-1, *port.shape)
    return cosat.Series(times, values, port.unit, port.frame)


def _status(update: cosat.Update) -> str:
    if not update.ended:
        return f"{update.time:.0f} of {update.duration:.0f} s"
    return f"failed: {update.error}" if update.error else "completed"
