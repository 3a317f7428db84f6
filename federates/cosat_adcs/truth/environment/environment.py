"""The `environment` model."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import timedelta
from math import atan2, ceil, exp
from typing import Any, NamedTuple

import numpy as np

from cosat import Federate, Inputs, Port, State, StepInputs, StepOutputs, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quaternions import IDENTITY, normalized, orbital_frame
from cosat_adcs.core.sampling import Samples, interpolate, look_up, samples_needed
from cosat_adcs.core.vectors import cross, norm, unit, vector
from cosat_adcs.orbit.parameter import resolve
from cosat_adcs.truth.copies import Doubt, other_orbits
from cosat_adcs.truth.environment import columns
from cosat_adcs.truth.environment.data_files import orientation_span
from cosat_adcs.truth.environment.parameters import EnvironmentParams
from cosat_adcs.truth.environment.prefetcher import Prefetcher
from cosat_adcs.truth.environment.shadow import visible_fraction

SAMPLE_SPACING = 20.0  # seconds between samples, unless the steps are longer
BLOCK_SPAN = 6000.0  # seconds of samples that are worked out together
LEAST_BLOCK = 8  # samples
MANY_SAMPLES = 50_000


class _Warning(NamedTuple):
    time: float
    text: str


class Environment(Federate):
    """The true orbit, Sun, Moon, eclipse, magnetic field and air density, from Orekit."""

    Params = EnvironmentParams
    params: EnvironmentParams
    outputs = {
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "sun": ports.SUN,
        "sun_distance": ports.SUN_DISTANCE,
        "moon": ports.MOON,
        "magnetic_field": ports.FIELD,
        "illumination": ports.ILLUMINATION,
        "density": ports.DENSITY,
        "node": Port(
            unit="rad", doc="Right ascension of the ascending node, -pi to pi, or 0 if none."
        ),
        "orbital_frame": ports.quaternion_port("The attitude that holds z to nadir, x ahead."),
    }

    _prefetcher: Prefetcher | None = None

    def setup(self) -> None:
        """Read the orbit, and choose how far apart Orekit's samples are."""
        self._start, self._orbit = resolve(self.params.orbit, self)
        spacing = max(self.period, SAMPLE_SPACING)
        self._block = max(LEAST_BLOCK, ceil(BLOCK_SPAN / spacing))
        self.state = {
            "samples": Samples(columns.COUNT, spacing, self._block),
            "samples_every_step": self.period >= SAMPLE_SPACING,
            "frame": IDENTITY,
        }
        if not self.params.orekit_data:
            self._check_orientation_data()

    def cross_check(self, federates: Sequence[Federate], _: Collection[str]) -> Iterator[Doubt]:
        """Name the federates that are given an orbit far from the true one."""
        return other_orbits(
            federates, [each for each in federates if isinstance(each, Environment)]
        )

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        """Start Orekit and the thread that samples ahead, and publish the state at t = 0."""
        from cosat_adcs.truth.environment.jvm import start_orekit
        from cosat_adcs.truth.environment.sampler import EnvironmentSampler

        samples = self.state.samples
        is_integrated = bool(self.params.orbit.forces) or isinstance(self._orbit, list)
        start_orekit(for_heavy_work=is_integrated or self.duration / samples.spacing > MANY_SAMPLES)
        self._warnings: deque[_Warning] = deque()
        self._sampler = EnvironmentSampler(
            self.params, self._orbit, self._start, self.duration, self._warn_from
        )
        if self.state.samples_every_step:
            count = ceil(self.duration / self.period - 1e-6) + 1
            self._prefetcher = Prefetcher(self._at_steps, self.period, self._block, count)
        else:
            count = int(samples_needed(self.duration, SAMPLE_SPACING))
            self._prefetcher = Prefetcher(self._sampler.sample, SAMPLE_SPACING, self._block, count)
        samples.take_from(self._rows, self.duration)
        return dict(self.step(0.0, 0.0, inputs))

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Publish the environment at the end of the step, from the samples around it."""
        if state.samples_every_step:
            row = look_up(state.samples, t + dt)
        else:
            row = interpolate(state.samples, t + dt)
        position = vector(row, columns.POSITION)
        velocity = vector(row, columns.VELOCITY)
        to_sun = vector(row, columns.SUN)
        normal = cross(position, velocity)
        state.frame = normalized(orbital_frame(position, velocity), state.frame)

        outputs.position = position
        outputs.velocity = velocity
        outputs.sun = unit(to_sun)
        outputs.sun_distance = norm(to_sun)
        outputs.moon = unit(vector(row, columns.MOON))
        outputs.magnetic_field = vector(row, columns.FIELD)
        outputs.illumination = visible_fraction(  # at every step: a penumbra lasts 8 s
            row[columns.SEPARATION], row[columns.SUN_RADIUS], row[columns.EARTH_RADIUS]
        )
        outputs.density = exp(row[columns.LOG_DENSITY])
        outputs.node = atan2(normal.x, -normal.y) if normal.x or normal.y else 0.0
        outputs.orbital_frame = state.frame

    def finalize(self) -> None:
        """Stop the thread that samples ahead."""
        if self._prefetcher:
            from cosat_adcs.truth.environment.jvm import detach_thread

            self._sampler.cancel()
            self._prefetcher.close(detach_thread)

    def _at_steps(self, times: Floats) -> Floats:
        """Sample at the ends of steps. The last step of a run may be shorter than the others."""
        is_last = (times > self.duration) & (times - self.period < self.duration - 1e-6)
        return self._sampler.sample(np.where(is_last, self.duration, times))

    def _rows(self, times: Floats) -> Floats:
        """Hand over the next samples, and give the warnings that hold by the last of them."""
        assert self._prefetcher
        rows = self._prefetcher.rows(times)
        while self._warnings and self._warnings[0].time <= times[len(rows) - 1]:
            self.warn(self._warnings.popleft().text)
        return rows

    def _warn_from(self, t: float, text: str) -> None:
        """Keep a warning until the run gets to time t, since the other thread must not warn."""
        self._warnings.append(_Warning(t, text))

    def _check_orientation_data(self) -> None:
        first, last = orientation_span()
        if (self._start + timedelta(seconds=self.duration)).date() >= last:
            self.warn(
                f"Earth orientation data end on {last}, so their last values are held. "
                "For newer data: pip install --upgrade astropy-iers-data"
            )
        elif self._start.date() < first:
            self.warn(f"Earth orientation data begin on {first}, so UT1 is taken to be UTC.")
