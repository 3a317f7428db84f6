"""A pass as one smooth attitude: nadir, slews and scans. One that cannot be flown is refused."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil, degrees, pi, radians
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.spatial.transform import Rotation

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.inertia import Inertia
from cosat_adcs.core.parameters import (
    FOUR_WHEELS,
    Angle,
    Axes,
    NonNegativeSeconds,
    Positive,
    Seconds,
)
from cosat_adcs.ground.earth import elevation, orbital_axes, unit
from cosat_adcs.ground.imaging.pieces import Motion, Piece
from cosat_adcs.ground.imaging.scans import RUN_OUT, Scan, Strip, centre_of, fly, strips_of
from cosat_adcs.ground.imaging.tasks import Task
from cosat_adcs.ground.prediction import Prediction
from cosat_adcs.orbit.parameter import Orbit

NADIR_PIECE = 600.0  # seconds, in which the orbital frame turns well under half a turn
SHORTEST_SLEW = 0.1  # seconds


class PlannerParams(cosat.Params, fixed=True):
    orbit: Orbit
    """As for the navigator."""
    tasks: list[Task] | Path
    """A list, or a table with a column for each key."""
    focal_length: Annotated[Positive, cosat.Unit("m")]
    inertia: Inertia
    axes: Axes = FOUR_WHEELS
    max_torque: Annotated[Positive, cosat.Unit("N*m")]
    """That the plan may ask of one wheel. Leave some for the feedback."""
    max_momentum: Annotated[Positive, cosat.Unit("N*m*s")]
    """The same, from wheels that are at rest when the body is."""
    max_off_nadir: Annotated[Angle, Field(gt=0, le=pi / 2)] = radians(45)
    settle: NonNegativeSeconds = 3.0
    """For how long before each scan its motion is already flown."""
    slew_time: Seconds = 60.0
    """From nadir and back to it. It returns between scans that are over twice this apart."""


class Plan:
    """Raises ValueError, with each scan that cannot be flown and by how much."""

    def __init__(self, params: PlannerParams, tasks: list[Task], orbit: Prediction, end: float):
        self._params, self._orbit = params, orbit
        strips = [
            strip for n, task in enumerate(tasks, 1) for strip in strips_of(task, n, orbit.epoch)
        ]
        strips.sort(key=lambda strip: strip.start)
        _refuse([*self._clashes(strips), *filter(None, map(self._out_of_view, strips))])
        self.scans = [self._scan(strip) for strip in strips]
        labelled = list(self._lay_out(end))
        faults = [self._too_far(scan.strip, scan.t, scan.ground) for scan in self.scans]
        _refuse([*filter(None, faults), *(f for pair in labelled for f in self._overloads(*pair))])
        self.pieces = [piece for _, piece in labelled]

    def _clashes(self, strips: list[Strip]) -> Iterator[str]:
        free, before = 0.0, "the start of the run"
        for strip in strips:
            if (short := free + SHORTEST_SLEW + self._params.settle - strip.start) > 0:
                yield f'"{strip.name}" starts {short:.3g} s too soon after {before} to settle'
            free, before = max(free, strip.end + RUN_OUT), f'"{strip.name}"'

    def _out_of_view(self, strip: Strip) -> str | None:
        return self._too_far(
            strip, np.array([(strip.start + strip.end) / 2]), centre_of(strip.task)
        )

    def _too_far(self, strip: Strip, t: Floats, ground: Floats) -> str | None:
        spacecraft, _ = self._orbit.earth_fixed(t)
        if (lowest := elevation(ground, spacecraft).min()) <= 0:
            return f'"{strip.name}" is out of view: {degrees(-lowest):.1f} deg below the horizon'
        cosines = np.sum(unit(spacecraft - ground) * unit(spacecraft), axis=1)
        angle, limit = (
            degrees(np.arccos(min(1.0, cosines.min()))),
            degrees(self._params.max_off_nadir),
        )
        over = f"{angle:.1f} deg off nadir, {angle - limit:.1f} deg over max_off_nadir"
        return f'"{strip.name}" is out of view: {over}' if angle > limit else None

    def _scan(self, strip: Strip) -> Scan:
        try:
            return fly(strip, self._orbit, self._params.settle)
        except ValueError as error:
            raise ValueError(f'"{strip.name}" is out of view: {error}') from None

    def _lay_out(self, end: float) -> Iterator[tuple[str, Piece]]:
        """Each piece, with what to call it."""
        slew_time, now, motion, name = self._params.slew_time, 0.0, self._nadir_at(0.0), ""
        for scan in (*self.scans, None):
            due = scan.t[0] if scan else max(end, now + slew_time) + slew_time + 1
            if due - now > slew_time * (2 if name else 1) + 0.5:
                if name:
                    back = Piece.slew(now, motion, now + slew_time, self._nadir_at(now + slew_time))
                    yield f'the slew back from "{name}"', back
                    now = back.end
                edges = np.linspace(now, due - slew_time, ceil((due - now) / NADIR_PIECE) + 1)
                yield from (("holding nadir", self._nadir(*pair)) for pair in pairwise(edges))
                now, motion = edges[-1], self._nadir_at(edges[-1])
            if scan:
                piece, name = Piece.through(scan.t, scan.attitudes), scan.strip.name
                yield f'the slew to "{name}"', Piece.slew(now, motion, due, piece.at(due))
                yield f'"{name}"', piece
                now, motion = piece.end, piece.at(piece.end)

    def _nadir(self, start: float, end: float) -> Piece:
        position, velocity = self._orbit.in_gcrf(t := np.linspace(start, end, 16))
        return Piece.through(t, Rotation.from_matrix(orbital_axes(position, velocity)))

    def _nadir_at(self, t: float) -> Motion:
        return self._nadir(t - 30, t + 30).at(t)

    def _overloads(self, label: str, piece: Piece) -> Iterator[str]:
        """With no total momentum, the wheels hold -J w, and their motors give -J w'."""
        params, motion = self._params, piece.at(np.linspace(piece.start, piece.end, 400))
        shares = np.linalg.pinv(np.array(params.axes).T) @ params.inertia
        for key, symbol, vectors in (
            ("max_torque", "N*m", motion.acceleration),
            ("max_momentum", "N*m*s", motion.rate),
        ):
            if (peak := np.abs(vectors @ shares.T).max()) > (limit := getattr(params, key)):
                over = f"{100 * (peak / limit - 1):.3g} % over {key}"
                yield f"{label} needs {peak:.3g} {symbol} of a wheel, {over}"


def _refuse(faults: list[str]) -> None:
    if faults:
        raise ValueError("the plan cannot be flown:\n" + "\n".join(f"{fault}." for fault in faults))
