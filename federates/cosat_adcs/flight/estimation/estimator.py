"""The `estimator` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import hypot, pi, radians, sin
from typing import Annotated, Any, Literal

from pydantic import Field

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import (
    IDENTITY,
    Quaternion,
    Vector,
    add,
    cross,
    dot,
    from_rotation_vector,
    multiply,
    norm,
    normalized,
    scale,
    unit,
)
from cosat_adcs.core.parameters import Angle
from cosat_adcs.flight.estimation.wahba import solve_quest, solve_triad


def propagate(attitude: Quaternion, before: Vector, after: Vector, dt: float) -> Quaternion:
    """Turn by a body rate that changes evenly from `before` to `after`, coning included."""
    turn = add(scale(dt / 2, add(before, after)), scale(dt**2 / 12, cross(before, after)))
    return normalized(multiply(attitude, from_rotation_vector(turn)), near=attitude)


class Estimator(cosat.Federate):
    """Attitude from the Sun and the magnetic field, by TRIAD or QUEST.

    Where the two give no solution, as in eclipse, `valid` is false. The attitude is then carried on
    by the gyro if `rate` is connected, and is not published if it is not.
    """

    class Params(cosat.Params):
        method: Literal["quest", "triad"] = "quest"
        sun_sigma: Annotated[Angle, Field(ge=1e-6)] = radians(0.5)
        """Expected error of the Sun's direction. QUEST weighs by these; TRIAD trusts the lesser."""
        field_sigma: Annotated[Angle, Field(ge=1e-6)] = radians(1.0)
        """Expected error of the field's direction."""
        min_separation: Annotated[Angle, Field(ge=1e-3, lt=pi / 2)] = radians(10.0)
        """Directions nearer than this to one line give no solution."""

    params: Params
    inputs = {
        "sun": ports.optional(ports.MEASURED_SUN),
        "field": ports.optional(ports.MEASURED_FIELD),
        "sun_reference": ports.SUN,
        "field_reference": ports.FIELD,
        "rate": ports.fresh(ports.RATE),
    }
    outputs = {
        "attitude": ports.ATTITUDE,
        "valid": cosat.Port(dtype=bool, doc="Whether the vectors gave a solution at this step."),
    }

    def setup(self) -> None:
        # A sensor that has gone quiet must not be believed.
        fresh = {n: replace(self.inputs[n], max_age=self.period / 2) for n in ("sun", "field")}
        self.inputs = {**self.inputs, **fresh}

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._attitude: Quaternion | None = None
        self._rate: Vector | None = None
        return self.step(0.0, 0.0, inputs)

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        solution = self._solve(inputs)
        rate = None if inputs["rate"] is None else inputs["rate"].tolist()
        if solution is not None:
            self._attitude = normalized(solution, near=self._attitude or IDENTITY)
        elif self._attitude is not None and rate is not None:
            before = rate if self._rate is None else self._rate
            self._attitude = propagate(self._attitude, before, rate, dt)
        else:
            self._attitude = None
        self._rate = rate
        if self._attitude is None:
            return {"valid": False}
        return {"attitude": self._attitude, "valid": solution is not None}

    def _solve(self, inputs: cosat.Inputs) -> Quaternion | None:
        body = self._apart(inputs["sun"], inputs["field"])
        reference = self._apart(inputs.get("sun_reference"), inputs.get("field_reference"))
        if body is None or reference is None:
            return None
        expected = hypot(self.params.sun_sigma, self.params.field_sigma)
        if abs(dot(*body) - dot(*reference)) > 10 * expected:  # cosines differ less than angles
            self.warn(
                "the angle between the measured Sun and field is far from the expected one. "
                "Are the navigator and the environment on the same orbit?"
            )
        sun, field = self.params.sun_sigma**-2, self.params.field_sigma**-2
        if self.params.method == "quest":
            return solve_quest(body, reference, (sun / (sun + field), field / (sun + field)))
        order = 1 if sun >= field else -1
        return solve_triad(body[::order], reference[::order])

    def _apart(self, sun: Any, field: Any) -> list[Vector] | None:
        """Both as unit vectors, if they are there and far enough from one line."""
        if sun is None or field is None:
            return None
        sun, field = sun.tolist(), field.tolist()
        if norm(cross(sun, field)) <= sin(self.params.min_separation) * norm(sun) * norm(field):
            return None
        return [unit(sun), unit(field)]
