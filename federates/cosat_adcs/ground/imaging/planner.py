"""The `imaging` model."""

from bisect import bisect_right
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scipy.interpolate import CubicSpline

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import IDENTITY, Quaternion, normalized
from cosat_adcs.ground.imaging.plan import Plan, PlannerParams
from cosat_adcs.ground.imaging.tasks import read_tasks, unknown_columns
from cosat_adcs.orbit.parameter import resolve
from cosat_adcs.orbit.prediction import Prediction


class Imaging(cosat.Federate):
    """Guidance for a push-broom telescope along z: scans of the ground, joined by smooth slews."""

    Params = PlannerParams
    params: PlannerParams
    outputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.PLANNED_RATE,
        "acceleration": ports.PLANNED_ACCELERATION,
        "scanning": cosat.Port(dtype=bool),
        "scan": cosat.Port(dtype=str, doc="Its name, or none. Published when it changes."),
        "target": cosat.Port(
            (3,), "m", "itrf", doc="Where the boresight should be, during a scan."
        ),
        "altitude": cosat.Port(unit="m", doc="Of the target."),
        "image_velocity": ports.IMAGE_VELOCITY,
    }

    def setup(self) -> None:
        epoch, orbit = resolve(self.params.orbit, self)
        if isinstance(tasks := self.params.tasks, Path):
            if unknown := unknown_columns(tasks):
                self.warn(f"{tasks.name} has columns that are not used: {', '.join(unknown)}.")
            tasks = list(read_tasks(tasks))
        self._plan = Plan(self.params, tasks, Prediction(orbit, epoch), self.duration)
        if late := [scan.strip.name for scan in self._plan.scans if scan.strip.end > self.duration]:
            self.warn(f'the run ends before the scan "{late[0]}" does.')

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._starts = [piece.start for piece in self._plan.pieces]
        self._paths = [
            (CubicSpline(s.t, s.ground), CubicSpline(s.t, s.sweep)) for s in self._plan.scans
        ]
        self._last: Quaternion = IDENTITY
        self._name: str | None = None
        return self.step(0.0, 0.0, inputs)

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        now, name = t + dt, "none"
        attitude, rate, acceleration = self._plan.pieces[bisect_right(self._starts, now) - 1].at(
            now
        )
        self._last = normalized(attitude.as_quat(scalar_first=True).tolist(), near=self._last)
        outputs: dict[str, Any] = {
            "attitude": self._last,
            "rate": rate,
            "acceleration": acceleration,
        }
        outputs["scanning"] = False
        for scan, (ground, sweep) in zip(self._plan.scans, self._paths, strict=True):
            if scan.strip.start - 1e-9 <= now <= scan.strip.end + 1e-9:
                name, flow = scan.strip.name, (-self.params.focal_length * float(sweep(now)), 0.0)
                outputs |= {"scanning": True, "target": ground(now), "image_velocity": flow}
                outputs["altitude"] = scan.strip.task.altitude
        if name != self._name:
            outputs["scan"] = self._name = name
        return outputs
