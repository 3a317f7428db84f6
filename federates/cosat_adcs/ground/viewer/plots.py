"""The plots in the panel beside the scene."""

from html import escape
from math import degrees, prod
from typing import Any

import numpy as np

import cosat
from cosat_adcs.core.recorded import stretches
from cosat_adcs.ground.viewer.scene import Scene

_POINTS = 600  # of each line, roughly
_HALF_SPAN = 1800.0  # seconds to each side of the clock
_COLOURS = ("#ff6b6b", "#51cf66", "#4dabf7", "#ffd43b", "#e599f7", "#ffffff")  # one for each line


class Plot:
    """The first components of a topic, near the time on the clock. Angles are in degrees."""

    def __init__(self, gui: Any, scene: Scene, topic: str) -> None:
        self._scene = scene
        self._topic = topic
        series = self._series()
        unit = series.unit or ""
        self._scale = degrees(1) if "rad" in unit else 1.0
        self._components = prod(series.values.shape[1:])

        unit_text = f"({unit.replace('rad', 'deg')})" if unit else ""
        gui.add_html(f"<small>&ensp;{escape(topic)} {escape(unit_text)}</small>")
        labels = "xyz" if self._components == 3 else map(str, range(self._components))
        lines = [
            {"label": label, "stroke": colour}
            for label, colour in zip(labels, _COLOURS, strict=False)
        ]
        no_data = tuple(np.zeros((len(lines) + 1, 2)))
        self._plot = gui.add_uplot(
            no_data, ({"label": "s"}, *lines), scales={"x": {"time": False}}, aspect=1.6
        )

    def show(self, now: float) -> None:
        """Draw the samples around a time, with a break in the lines at each gap."""
        series = self._series()
        first, stop = series.t.searchsorted([now - _HALF_SPAN, now + _HALF_SPAN])
        near = slice(first, stop, max(1, (stop - first) // _POINTS))
        t = series.t[near]
        rows = series.values[near].reshape(len(t), self._components)
        rows = rows[:, : len(_COLOURS)] * self._scale
        gaps = [part.start for part in stretches(t)[1:]]
        self._plot.data = (np.insert(t, gaps, t[gaps]), *np.insert(rows, gaps, np.nan, axis=0).T)

    def _series(self) -> cosat.Series:
        """Looked up each time, since a live run's trajectory is replaced with every update."""
        owner = next(each for each in self._scene.trajectories if each.has(self._topic))
        return owner.series(self._topic)
