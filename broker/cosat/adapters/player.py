"""The `player` model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosat.adapters.player_tracks import Output, from_recording, from_table
from cosat.federate import Federate, Inputs, Params
from cosat.units import SECOND

_SLACK = 2  # nanoseconds by which a time that was written as a decimal may miss its step


class PlayerParams(Params, fixed=True):
    """The recording or the table that a `player` publishes, and which parts of it."""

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
        """Read all the samples, and declare an output for each track of them."""
        params = self.params
        federate = params.federate or self.name
        if params.file.is_dir():
            self._tracks = from_recording(params.file, federate, params.outputs, self.epoch)
        else:
            self._tracks = from_table(
                params.file, federate, params.outputs, params.time, self.epoch
            )
        self.outputs = {name: track.port for name, track in self._tracks.items()}
        self._played = dict.fromkeys(self._tracks, 0)  # how many samples each has passed
        self._check_times()

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        """Publish the newest sample of each track up to t = 0."""
        return self.step(0.0, 0.0, inputs)

    def step(self, t: float, dt: float, inputs: Inputs) -> Mapping[str, Any]:
        """Publish the newest sample of each track up to the step's end, if there is a new one."""
        end = round((t + dt) * SECOND) + _SLACK
        outputs = {}
        for name, track in self._tracks.items():
            count = int(track.stamps.searchsorted(end, "right"))
            if count > self._played[name]:
                outputs[name] = track.values[count - 1]
                self._played[name] = count
        return outputs

    def _check_times(self) -> None:
        """Warn if the samples do not cover the run, or do not fall on its steps."""
        seconds = np.concatenate([track.stamps for track in self._tracks.values()]) / SECOND
        within = seconds[(seconds > 0) & (seconds < self.duration)]
        nearest_steps = np.round(within / self.period) * self.period
        # A table may well set a value once. A recording that ends early was cut short.
        needed = self.duration - 2 * self.period if self.params.file.is_dir() else 0
        if len(seconds) and (seconds.max() < needed or seconds.min() > self.duration):
            span = f"{seconds.min():.10g} s to {seconds.max():.10g} s"
            self.warn(f"the samples run from {span}, which does not cover the run.")
        elif (abs(within - nearest_steps) > _SLACK / SECOND).any():
            self.warn(
                "some samples lie between its steps. Each step publishes the newest up to its end."
            )
