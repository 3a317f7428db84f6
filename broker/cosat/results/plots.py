"""The data of the report's plots, as plain dictionaries that its script hands to plotly.js."""

from base64 import b64encode
from html import escape
from itertools import islice
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from cosat.federate import Port
from cosat.results.measures import measure
from cosat.results.store import StoredTopic
from cosat.results.traces import Floats, thin
from cosat.scenario.plan import Check, Plan
from cosat.units import SECOND

MAX_COMPONENTS = 12
POINTS_IN_ALL = 1_000_000
POINTS_PER_LINE = (500, 20_000)

Plot = dict[str, Any]


class Plots:
    def __init__(self, folder: Path, plan: Plan) -> None:
        self._folder = folder
        self._steps = {wired.name: float(wired.step / SECOND) for wired in plan.federates}
        lines = sum(min(prod(port.shape), MAX_COMPONENTS) for port in plan.topics.values())
        self._points = int(np.clip(POINTS_IN_ALL // max(lines, 1), *POINTS_PER_LINE))

    def of_topic(self, topic: str, port: Port) -> Plot | None:
        stored = StoredTopic(self._folder, topic)
        if not stored.count:
            return None
        names = [",".join(map(str, i)) for i in islice(np.ndindex(port.shape), MAX_COMPONENTS)]
        if port.shape == (3,) and port.frame:
            names = ["x", "y", "z"]
        blocks = (
            (b["stamp"] / SECOND, b["value"].reshape(len(b), -1)[:, : len(names)].astype(float))
            for b in stored.blocks()
        )
        plot = self._plot(topic, stored, blocks, names, port.unit)
        return plot | {"stairs": port.dtype is not float}

    def of_check(self, check: Check) -> Plot | None:
        stored = StoredTopic(self._folder, topic := check.measure.topic)
        if not stored.count:
            return None
        scale, offset = check.to_unit
        blocks = (
            (
                stamps / SECOND,
                np.stack([values, np.where(counts, values, np.nan)], 1) * scale + offset,
            )
            for stamps, values, counts in measure(check, self._folder)
        )
        limits = (check.limits.above, check.limits.below)
        return self._plot(topic, stored, blocks, ["not counted", "counted"], check.unit) | {
            "limits": [limit * scale + offset for limit in limits if limit is not None],
            "stairs": check.measure.equals is not None,
            "window": [
                max(check.after, check.settles_by or 0) / SECOND,
                check.before / SECOND,
            ],
        }

    def _plot(
        self, topic: str, stored: StoredTopic, blocks: Any, names: list[str], unit: str | None
    ) -> Plot:
        times, rows = thin(blocks, stored.count, self._points, self._steps[topic.partition("/")[0]])
        return {
            "t": packed(times, "f8"),
            "lines": {
                name: packed(rows[:, i], _precision(rows[:, i])) for i, name in enumerate(names)
            },
            "unit": "" if unit in (None, "1") else escape(str(unit)),  # plotly reads tags in text
            "peak": float(np.max(rows, initial=0, where=np.isfinite(rows))),
            "dots": len(times) < 100,
            "thinned": stored.count > self._points,
        }


def _precision(values: Floats) -> str:
    """Single precision halves the file, and will do unless a small change sits on a large value."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    size = max(abs(low), abs(high))
    return "f4" if 1e-30 < size < 1e30 and high - low > 0.01 * size else "f8"


def packed(values: Floats, dtype: str) -> dict[str, str]:
    return {"dtype": dtype, "bdata": b64encode(values.astype(f"<{dtype}").tobytes()).decode()}
