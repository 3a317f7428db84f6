"""The panel beside the scene: the clock, the viewpoint and the plots."""

import threading
from collections.abc import Sequence
from html import escape
from math import degrees
from time import monotonic, sleep
from typing import Any

import numpy as np

from cosat_adcs.core.recorded import stretches
from cosat_adcs.ground.viewer.scene import VIEWPOINTS, Scene

FRAME = 0.05  # seconds of wall time
SPEEDS = ("1", "2", "5", "10", "30", "100", "300", "1000")
PLOTTED_POINTS, PLOTTED_LINES = 600, 6
PLOT_SPAN = 1800.0  # seconds to each side of the clock
PLOT_INTERVAL = 1.0  # seconds of wall time

_COLOURS = ("#ff6b6b", "#51cf66", "#4dabf7", "#ffd43b", "#e599f7", "#ffffff")


class Controls:
    """One clock for all who watch."""

    def __init__(self, server: Any, stage: Scene, plots: Sequence[str], is_live: bool) -> None:
        gui, self._server, self._stage = server.gui, server, stage
        self._time = gui.add_text("Time", initial_value="", disabled=True)
        self._slider = gui.add_slider("Seconds", min=0.0, max=1.0, step=0.1, initial_value=0.0)
        self._play = gui.add_button("Pause")
        self._speed = gui.add_dropdown("Speed", SPEEDS, initial_value="10", visible=not is_live)
        viewpoint = gui.add_dropdown("Viewpoint", VIEWPOINTS, initial_value=stage.viewpoint)
        self.note = gui.add_text("Run", initial_value="", disabled=True, visible=is_live)
        self._plots = {topic: self._add_plot(topic) for topic in plots}
        self._is_live, self._is_playing, self._now = is_live, True, -np.inf
        self._changed = threading.Event()
        self._slider.on_update(self._on_slider)
        self._play.on_click(lambda _: self._set_playing(not self._is_playing))
        viewpoint.on_update(lambda _: self._on_viewpoint(viewpoint.value))

    def run(self, window: tuple[float, float]) -> None:
        """Until interrupted."""
        before = plotted = -np.inf
        while True:
            spans = shown_spans(self._stage, window)
            passed, before = min(0.5, monotonic() - before), monotonic()
            if self._is_playing and spans:
                later = (
                    spans[-1][1] if self._is_live else self._now + passed * float(self._speed.value)
                )
                # Gaps are skipped, and the end leads back to the start.
                later = next((max(later, a) for a, b in spans if b >= later), spans[0][0])
                if later != self._now:
                    self._now = later
                    self._changed.set()
            if self._changed.is_set() and spans:
                self._changed.clear()
                self._slider.min, self._slider.max = (
                    spans[0][0],
                    max(spans[-1][1], spans[0][0] + 0.1),
                )
                self._slider.value = float(np.clip(self._now, self._slider.min, self._slider.max))
                self._stage.show(self._now)
                self._time.value = self._stage.in_words(self._now)
            if before > plotted + PLOT_INTERVAL and spans:
                plotted = before
                for topic, plot in self._plots.items():
                    plot.data = self._plot_data(topic)
            sleep(max(0.01, FRAME - (monotonic() - before)))

    def _on_slider(self, event: Any) -> None:
        if event.client is not None:  # and not this program
            self._now = self._slider.value
            self._set_playing(False)

    def _set_playing(self, is_playing: bool) -> None:
        self._is_playing, self._play.label = is_playing, "Pause" if is_playing else "Play"
        self._changed.set()

    def _on_viewpoint(self, viewpoint: str) -> None:
        self._stage.viewpoint = viewpoint
        self._server.initial_camera.position = self._stage.camera(self._now)
        for client in self._server.get_clients().values():
            client.camera.position, client.camera.look_at = self._stage.camera(self._now), (0, 0, 0)
        self._changed.set()

    def _owner(self, topic: str) -> Any:
        return next(subject for subject in self._stage.subjects if subject.has(topic))

    def _add_plot(self, topic: str) -> Any:
        owner = self._owner(topic)
        count = min(PLOTTED_LINES, int(np.prod(owner.series(topic)[1].shape[1:])))
        lines = [
            {"label": "xyz"[k] if count == 3 else str(k), "stroke": _COLOURS[k]}
            for k in range(count)
        ]
        unit = (owner.unit(topic) or "").replace("rad", "deg")
        self._server.gui.add_html(
            f"<small>&ensp;{escape(topic)} {escape(unit and f'({unit})')}</small>"
        )
        data = tuple(np.zeros((count + 1, 2)))
        return self._server.gui.add_uplot(
            data, ({"label": "s"}, *lines), scales={"x": {"time": False}}, aspect=1.6
        )

    def _plot_data(self, topic: str) -> tuple[Any, ...]:
        owner = self._owner(topic)
        t, values = owner.series(topic)
        first, stop = t.searchsorted([self._now - PLOT_SPAN, self._now + PLOT_SPAN])
        near = slice(first, stop, max(1, (stop - first) // PLOTTED_POINTS))
        t, rows = t[near], values[near].reshape(len(t[near]), int(np.prod(values.shape[1:])))
        rows = rows[:, :PLOTTED_LINES] * (degrees(1) if "rad" in (owner.unit(topic) or "") else 1.0)
        gaps = [part.start for part in stretches(t)[1:]]
        return np.insert(t, gaps, t[gaps]), *np.insert(rows, gaps, np.nan, axis=0).T


def shown_spans(stage: Scene, window: tuple[float, float]) -> list[tuple[float, float]]:
    """The times with an attitude, from the later recording's start to the earlier one's end."""
    known = [subject.spans for subject in stage.subjects if subject.spans]
    start = max([window[0], *(spans[0][0] for spans in known)])
    end = min([window[1], *(spans[-1][1] for spans in known)])
    merged: list[tuple[float, float]] = []
    for a, b in sorted((max(a, start), min(b, end)) for spans in known for a, b in spans):
        if a <= b and merged and a <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(float(b), merged[-1][1]))
        elif a <= b:
            merged.append((float(a), float(b)))
    return merged
