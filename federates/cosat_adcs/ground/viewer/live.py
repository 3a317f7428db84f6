"""What a run in progress has published lately, as a source for the viewer."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

import numpy as np

import cosat
from cosat_adcs.ground.viewer.trajectory import PATTERNS, Source

KEPT = 5000  # samples of each topic


def follow(run: str, key: str | None, more: list[str]) -> Iterator[tuple[Source | None, str]]:
    """With each update, the source if the run has started, and how the run stands."""
    kept: dict[str, deque[tuple[float, Any]]] = defaultdict(lambda: deque(maxlen=KEPT))
    for update in cosat.observe(run, [*PATTERNS, *more], key=key):
        for topic, samples in update.values.items():
            kept[topic].extend(samples)
        topics = {
            topic: cosat.Series(
                np.array([t for t, _ in kept[topic]]),
                np.array([value for _, value in kept[topic]], float).reshape(-1, *port.shape),
                port.unit,
                port.frame,
            )
            for topic, port in update.topics.items()
            if port.dtype not in (str, bytes)
        }
        state = f"{update.time:.0f} of {update.duration:.0f} s"
        if update.ended:
            state = f"failed: {update.error}" if update.error else "completed"
        has_begun = any(kept.values()) or update.ended
        yield Source("live", update.epoch, topics, {}) if has_begun else None, state
