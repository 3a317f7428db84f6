"""The `telemetry` model."""

from collections.abc import Iterator, Mapping
from math import ceil, floor
from typing import Any

import numpy as np

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import IDENTITY, Quaternion, normalized
from cosat_adcs.core.tables import elapsed
from cosat_adcs.ground.telemetry.downlink import TelemetryParams
from cosat_adcs.ground.telemetry.flight import flight_of

BLOCK = 5000  # steps that are worked out together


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
    }

    def setup(self) -> None:
        if self.epoch is None:
            raise ValueError('telemetry needs the scenario\'s "epoch"')
        self._flight = flight_of(self.params)
        self._lead = elapsed(self._flight.origin, self.epoch)
        if "panel_angles" in self._flight.curves:
            angles = cosat.Port((2,), "rad", doc="The turn and the tilt.")
            self.outputs = {**self.outputs, "panel_angles": angles}
        for warning in list(self._flight.warnings)[:1]:
            self.warn(warning)

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._rows = self._all_rows()
        self._due, self._row = next(self._rows)
        return {"account": "\n".join(self._flight.account), **self.step(0.0, 0.0, inputs)}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        outputs: Mapping[str, Any] = {}
        while self._due < t + dt + 1e-6:
            outputs, (self._due, self._row) = self._row, next(self._rows)
        return outputs

    def _all_rows(self) -> Iterator[tuple[float, Mapping[str, Any]]]:
        last: Quaternion = IDENTITY
        for curve in self._flight.curves["attitude"]:
            first = max(0, ceil((curve.x[0] - self._lead - 5e-7) / self.period))
            stop = 1 + floor((min(curve.x[-1] - self._lead, self.duration) + 5e-7) / self.period)
            for block in range(first, stop, BLOCK):
                t = np.arange(block, min(block + BLOCK, stop)) * self.period
                columns = {
                    n: rows.tolist() for n, rows in self._flight.sampled(t + self._lead).items()
                }
                for k, time in enumerate(t.tolist()):
                    row = {name: own[k] for name, own in columns.items() if own[k][0] == own[k][0]}
                    if "attitude" in row:
                        row["attitude"] = last = normalized(row["attitude"], near=last)
                    yield time, row
        yield np.inf, {}
