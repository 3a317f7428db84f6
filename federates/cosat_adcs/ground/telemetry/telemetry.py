"""The `telemetry` model."""

import re
from collections.abc import Mapping
from math import isnan
from typing import Any

import cosat
from cosat import State, StepInputs, StepOutputs, elapsed
from cosat_adcs.core import ports
from cosat_adcs.core.quaternions import IDENTITY, normalized, quaternion
from cosat_adcs.core.sampling import Samples, look_up
from cosat_adcs.core.vectors import vector
from cosat_adcs.ground.telemetry import replay
from cosat_adcs.ground.telemetry.parameters import TelemetryParams
from cosat_adcs.ground.telemetry.reconstruction import reconstruction_of
from cosat_adcs.ground.telemetry.replay import Replay


class Telemetry(cosat.Federate):
    """Downlinked attitude, smoothed. It publishes nothing within a gap. See `cosat telemetry`."""

    Params = TelemetryParams
    params: TelemetryParams
    outputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.RATE,
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "account": cosat.Port(dtype=str, doc="What was assumed, mended and left out."),
        "panel_angles": cosat.Port((2,), "rad", doc="The turn and the tilt."),
    }

    def setup(self) -> None:
        """Read and smooth the file. Without panel angles in it, that output is left out."""
        if self.epoch is None:
            raise ValueError('telemetry needs the scenario\'s "epoch"')
        self._source = reconstruction_of(self.params, self.epoch)
        self._lead = elapsed(self._source.origin, self.epoch)
        if "panel_angles" not in self._source.curves:
            self.outputs = dict(self.outputs)
            del self.outputs["panel_angles"]
        kinds: dict[str, str] = {}  # each stretch may say the same, with other numbers
        for warning in self._source.warnings:
            kinds.setdefault(re.sub(r"\d+", "", warning), warning)
        for warning in kinds.values():
            self.warn(warning)
        self.state = {
            "replay": Samples(replay.WIDTH, self.period, replay.BLOCK),
            "attitude": IDENTITY,
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Publish the account, and the motion at t = 0."""
        rows = Replay(self._source, self._lead, self.period, self.duration).rows
        self.state.replay.take_from(rows, self.duration)
        return {"account": "\n".join(self._source.account), **self.step(0.0, 0.0, inputs)}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Publish whatever is known at the end of the step."""
        row = look_up(state.replay, t + dt)
        if not isnan(row[replay.ATTITUDE]):
            state.attitude = normalized(quaternion(row, replay.ATTITUDE), state.attitude)
            outputs.attitude = state.attitude
        if not isnan(row[replay.RATE]):
            outputs.rate = vector(row, replay.RATE)
        if not isnan(row[replay.POSITION]):
            outputs.position = vector(row, replay.POSITION)
        if not isnan(row[replay.VELOCITY]):
            outputs.velocity = vector(row, replay.VELOCITY)
        if not isnan(row[replay.PANEL_ANGLES]):
            outputs.panel_angles = (row[replay.PANEL_ANGLES], row[replay.PANEL_ANGLES + 1])
