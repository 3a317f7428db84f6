"""The data of the report's plots, as plain dictionaries that its script hands to plotly.js."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from itertools import islice
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from cosat.federate import Port
from cosat.results.measures import measure
from cosat.results.store import Floats, StoredTopic
from cosat.results.streams import Samples
from cosat.results.traces import thin
from cosat.scenario.plan import Check, Plan
from cosat.units import SECOND

MAX_COMPONENTS = 12
FEW_POINTS = 100  # fewer than this are each drawn as a dot
_POINTS_IN_ALL = 1_000_000
_POINTS_PER_LINE = (500, 20_000)

Plot = dict[str, Any]


class Plots:
    """Makes the plots of one run, which share a budget of points."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self._folder = folder
        self._recorded = plan.recorded
        self._steps = {wired.name: float(wired.step) for wired in plan.federates}
        self._points = points_per_line(port.shape for port in plan.topics.values())

    def of_topic(self, topic: str, port: Port) -> Plot | None:
        """The plot of a recorded topic of numbers. None if it has no sample."""
        stored = StoredTopic(self._folder, topic)
        if not stored.count:
            return None
        names = component_names(port.shape, port.frame)
        blocks = (
            (block["stamp"], block["value"].reshape(len(block), -1)[:, : len(names)])
            for block in stored.blocks()
        )
        step = max(self._step_of(topic), self._recorded[topic])
        plot = self._plot(blocks, stored.count, step, names, port.unit)
        return plot | {"stairs": port.dtype is not float}

    def of_check(self, check: Check) -> Plot | None:
        """The plot of what a check measured. None if its topic has no sample."""
        topic = check.measure.topic
        count = StoredTopic.for_checks(self._folder, topic).count
        if not count:
            return None
        scale, offset = check.to_unit
        blocks = (
            (stamps, np.stack([values, np.where(counts, values, np.nan)]).T * scale + offset)
            for stamps, values, counts in measure(check, self._folder)
        )
        limits = (check.limits.above, check.limits.below)
        names = ["not counted", "counted"]
        start = max(check.after, check.settles_by or 0)
        return self._plot(blocks, count, self._step_of(topic), names, check.unit) | {
            "limits": [limit * scale + offset for limit in limits if limit is not None],
            "stairs": check.measure.equals is not None,
            "window": [start / SECOND, check.before / SECOND],
        }

    def _step_of(self, topic: str) -> float:
        return self._steps[topic.partition("/")[0]]

    def _plot(
        self, blocks: Iterable[Samples], count: int, step: float, names: list[str], unit: str | None
    ) -> Plot:
        """`step` is the usual spacing of the samples, in nanoseconds."""
        stamps, rows = thin(blocks, count, self._points, step)
        lines = zip(names, np.ascontiguousarray(rows.T), strict=True)
        return {
            "t": packed(stamps / SECOND, "f8"),
            "lines": {name: packed(line, _precision(line)) for name, line in lines},
            "unit": axis_title(unit),
            "peak": float(np.max(rows, initial=0, where=np.isfinite(rows))),
            "dots": len(stamps) < FEW_POINTS,
            "thinned": count > self._points,
        }


def points_per_line(shapes: Iterable[tuple[int, ...]]) -> int:
    """How many points each line may have, on a page that plots topics of these shapes."""
    lines = sum(min(prod(shape), MAX_COMPONENTS) for shape in shapes)
    return int(np.clip(_POINTS_IN_ALL // max(lines, 1), *_POINTS_PER_LINE))


def component_names(shape: tuple[int, ...], frame: str | None) -> list[str]:
    """The names of the components that are plotted: x, y and z in a frame, or else indexes."""
    if shape == (3,) and frame:
        return ["x", "y", "z"]
    return [",".join(map(str, index)) for index in islice(np.ndindex(shape), MAX_COMPONENTS)]


def axis_title(unit: str | None) -> str:
    """A unit as the title of an axis. It is escaped, since plotly reads tags in text."""
    return "" if unit in (None, "1") else escape(str(unit))


def _precision(values: Floats) -> str:
    """Single precision halves the file, and will do unless a small change sits on a large value."""
    low = np.fmin.reduce(values)
    high = np.fmax.reduce(values)
    size = max(abs(low), abs(high))
    return "f4" if 1e-30 < size < 1e30 and high - low > 0.01 * size else "f8"


def packed(values: Floats, dtype: str) -> dict[str, str]:
    """Numbers in the base64 form that plotly.js reads. `dtype` is "f4" or "f8"."""
    return {"dtype": dtype, "bdata": b64encode(values.astype(f"<{dtype}").tobytes()).decode()}
