"""The `player` model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosat.adapters.player_tracks import Output, from_recording, from_table
from cosat.federate import Federate, Inputs, Params
from cosat.units import SECOND

SLACK = 2  # nanoseconds by which a time that was written as a decimal may miss its step


class PlayerParams(Params, fixed=True):
    file: Path
    """A run's folder, or a CSV file."""
    federate: str | None = None
    """Whose topics to play. By default, those of the federate that has the player's name."""
    outputs: dict[str, Output] = {}
    """What to publish. By default, all that there is."""
    time: str | int | None = None
    """A table's column of seconds or dates. By default, the one whose name says so."""


class Player(Federate):
    """Publishes the topics of an earlier run, or the columns of a table."""

    Params = PlayerParams
    params: PlayerParams

    def setup(self) -> None:
        params, whose = self.params, self.params.federate or self.name
        if params.file.is_dir():
            self._tracks = from_recording(params.file, whose, params.outputs, self.epoch)
        else:
            self._tracks = from_table(params.file, whose, params.outputs, params.time, self.epoch)
        self.outputs = {name: track.port for name, track in self._tracks.items()}
        self._played = dict.fromkeys(self._tracks, 0)

        seconds = np.concatenate([track.stamps for track in self._tracks.values()]) / SECOND
        within = seconds[(seconds > 0) & (seconds < self.duration)]
        # A table may well set a value once. A recording that ends early was cut short.
        needed = self.duration - 2 * self.period if params.file.is_dir() else 0
        if len(seconds) and (seconds.max() < needed or seconds.min() > self.duration):
            span = f"{seconds.min():.10g} s to {seconds.max():.10g} s"
            self.warn(f"the samples run from {span}, which does not cover the run.")
        elif (abs(within - np.round(within / self.period) * self.period) > SLACK / SECOND).any():
            self.warn(
                "some samples lie between its steps. Each step publishes the newest up to its end."
            )

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        return self.step(0.0, 0.0, inputs)

    def step(self, t: float, dt: float, inputs: Inputs) -> Mapping[str, Any]:
        outputs, now = {}, round((t + dt) * SECOND) + SLACK
        for name, (_, stamps, values) in self._tracks.items():
            if (count := int(stamps.searchsorted(now, "right"))) > self._played[name]:
                outputs[name], self._played[name] = values[count - 1], count
        return outputs
