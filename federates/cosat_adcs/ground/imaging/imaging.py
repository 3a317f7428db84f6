"""The `imaging` model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.quaternions import IDENTITY, normalized, quaternion
from cosat_adcs.core.sampling import Samples, look_up
from cosat_adcs.core.vectors import vector
from cosat_adcs.ground.imaging import timeline
from cosat_adcs.ground.imaging.plan import Plan, PlannerParams
from cosat_adcs.ground.imaging.tasks import read_tasks
from cosat_adcs.ground.imaging.timeline import NO_SCAN, Timeline
from cosat_adcs.ground.prediction import Prediction
from cosat_adcs.orbit.parameter import epoch_of

_BLOCK = 4096  # steps that are worked out together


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
        "target": ports.vector_port("m", "itrf", "Where the boresight should be, during a scan."),
        "altitude": cosat.Port(unit="m", doc="Of the target."),
        "image_velocity": ports.IMAGE_VELOCITY,
    }

    def setup(self) -> None:
        """Plan the whole run. Raises ValueError if the plan cannot be flown."""
        orbit = Prediction(self.params.orbit, epoch_of(self), self.duration, self.warn)
        tasks = self.params.tasks
        if isinstance(tasks, Path):
            tasks = read_tasks(tasks, self.warn)
        self._plan = Plan(self.params, tasks, orbit, self.duration)
        late = [scan.strip.name for scan in self._plan.scans if scan.strip.end > self.duration]
        if late:
            self.warn(f'the run ends before the scan "{late[0]}" does.')
        self.state = {
            "focal_length": self.params.focal_length,
            "timeline": Samples(timeline.WIDTH, self.period, _BLOCK),
            "attitude": IDENTITY,
            "scan_number": NO_SCAN,
            "scan_name": "none",
            "name_scan": self._name_scan,
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Start sampling the plan, and publish its first row."""
        self.state.timeline.take_from(Timeline(self._plan, self.duration).rows, self.duration)
        outputs = self.step(0.0, 0.0, inputs)
        return {**outputs, "scan": self.state.scan_name}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Publish the plan at the end of the step, and the scan's name if that has changed."""
        row = look_up(state.timeline, t + dt)
        state.attitude = normalized(quaternion(row, timeline.ATTITUDE), state.attitude)
        outputs.attitude = state.attitude
        outputs.rate = vector(row, timeline.RATE)
        outputs.acceleration = vector(row, timeline.ACCELERATION)

        scan_number = int(row[timeline.SCAN])
        outputs.scanning = scan_number != NO_SCAN
        if scan_number != NO_SCAN:
            outputs.target = vector(row, timeline.TARGET)
            outputs.altitude = row[timeline.ALTITUDE]
            outputs.image_velocity = (-state.focal_length * row[timeline.SWEEP], 0.0)
        if scan_number != state.scan_number:
            name_before = state.scan_name
            state.scan_number = scan_number
            state.name_scan()
            if state.scan_name != name_before:
                outputs.scan = state.scan_name

    def _name_scan(self) -> None:
        number = self.state.scan_number
        self.state.scan_name = "none" if number == NO_SCAN else self._plan.scans[number].strip.name
