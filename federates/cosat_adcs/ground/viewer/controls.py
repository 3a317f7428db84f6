"""The panel beside the scene: the clock, the viewpoint and the plots."""

import threading
from collections.abc import Sequence
from math import inf
from time import monotonic, sleep
from typing import Any

import numpy as np

from cosat_adcs.ground.viewer.plots import Plot
from cosat_adcs.ground.viewer.scene import VIEWPOINTS, Scene
from cosat_adcs.ground.viewer.trajectory import Span

_SPEEDS = ("1", "2", "5", "10", "30", "100", "300", "1000")

# In seconds of wall time.
_FRAME_INTERVAL = 0.05
_PLOT_INTERVAL = 1.0
_LONGEST_ADVANCE = 0.5


class Controls:
    """The panel of a viser server. It plays a scene, with one clock for all who watch."""

    def __init__(self, server: Any, scene: Scene, plots: Sequence[str], is_live: bool) -> None:
        self._server = server
        self._scene = scene
        self._is_live = is_live
        self._is_playing = True
        self._now = -inf
        self._changed = threading.Event()

        gui = server.gui
        self._time = gui.add_text("Time", initial_value="", disabled=True)
        self._slider = gui.add_slider("Seconds", min=0.0, max=1.0, step=0.1, initial_value=0.0)
        self._play = gui.add_button("Pause")
        self._speed = gui.add_dropdown("Speed", _SPEEDS, initial_value="10", visible=not is_live)
        viewpoint = gui.add_dropdown("Viewpoint", VIEWPOINTS, initial_value=scene.viewpoint)
        self.status = gui.add_text("Run", initial_value="", disabled=True, visible=is_live)
        self._plots = [Plot(gui, scene, topic) for topic in plots]
        self._slider.on_update(self._on_slider)
        self._play.on_click(lambda _: self._set_playing(not self._is_playing))
        viewpoint.on_update(lambda _: self._on_viewpoint(viewpoint.value))

    def run(self, window: Span) -> None:
        """Play the times within a window over and over, until the program is interrupted."""
        last_frame = -inf
        last_plot = -inf
        while True:
            started = monotonic()
            if spans := self._scene.spans(window):
                if self._is_playing:
                    self._advance(spans, min(_LONGEST_ADVANCE, started - last_frame))
                if self._changed.is_set():
                    self._changed.clear()
                    self._show(spans[0].start, spans[-1].end)
                if started > last_plot + _PLOT_INTERVAL:
                    last_plot = started
                    for plot in self._plots:
                        plot.show(self._now)
            last_frame = started
            sleep(max(0.01, started + _FRAME_INTERVAL - monotonic()))

    def _advance(self, spans: list[Span], wall_seconds: float) -> None:
        """Move the clock on. Gaps are skipped, and the end leads back to the start."""
        wanted = self._now + wall_seconds * float(self._speed.value)
        if self._is_live:
            wanted = spans[-1].end
        ahead = [span for span in spans if span.end >= wanted]
        later = max(wanted, ahead[0].start) if ahead else spans[0].start
        if later != self._now:
            self._now = later
            self._changed.set()

    def _show(self, start: float, end: float) -> None:
        self._slider.min = start
        self._slider.max = max(end, start + 0.1)
        self._slider.value = float(np.clip(self._now, start, self._slider.max))
        self._scene.show(self._now)
        self._time.value = self._scene.time_text(self._now)

    def _on_slider(self, event: Any) -> None:
        if event.client is not None:  # a user moved it, and not this program
            self._now = self._slider.value
            self._set_playing(False)

    def _set_playing(self, is_playing: bool) -> None:
        self._is_playing = is_playing
        self._play.label = "Pause" if is_playing else "Play"
        self._changed.set()

    def _on_viewpoint(self, viewpoint: str) -> None:
        self._scene.viewpoint = viewpoint
        position = self._scene.camera(self._now)
        self._server.initial_camera.position = position
        for client in self._server.get_clients().values():
            client.camera.position = position
            client.camera.look_at = (0, 0, 0)
        self._changed.set()
