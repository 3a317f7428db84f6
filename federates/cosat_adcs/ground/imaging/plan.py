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
from cosat_adcs.ground.imaging.scans import RUN_OUT, Scan, Strip, centre_of, scan_of, strips_of
from cosat_adcs.ground.imaging.tasks import Task
from cosat_adcs.ground.prediction import Prediction
from cosat_adcs.orbit.parameter import Orbit

_NADIR_PIECE = 600.0  # seconds, in which the orbital frame turns well under half a turn
_SHORTEST_SLEW = 0.1  # seconds


class PlannerParams(cosat.Params, fixed=True):
    """The orbit, the tasks, and the limits within which the spacecraft must fly them."""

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
    """The `scans` of some tasks, and the `pieces` that give the attitude from 0 to beyond `end`.

    Raises ValueError, which names each scan that cannot be flown and says by how much.
    """

    def __init__(self, params: PlannerParams, tasks: list[Task], orbit: Prediction, end: float):
        self._params = params
        self._orbit = orbit
        strips = [
            strip for n, task in enumerate(tasks, 1) for strip in strips_of(task, n, orbit.epoch)
        ]
        strips.sort(key=lambda strip: strip.start)
        faults = list(self._clashes(strips))
        for strip in strips:
            faults += self._view_faults(strip, np.array([strip.middle]), centre_of(strip.task))
        _refuse(faults)

        self.scans = [self._scan(strip) for strip in strips]
        labelled = list(self._lay_out(end))
        for scan in self.scans:
            faults += self._view_faults(scan.strip, scan.t, scan.ground)
        for label, piece in labelled:
            faults += self._overloads(label, piece)
        _refuse(faults)
        self.pieces = [piece for _, piece in labelled]

    def _clashes(self, strips: list[Strip]) -> Iterator[str]:
        free_from = 0.0
        previous = "the start of the run"
        for strip in strips:
            shortfall = free_from + _SHORTEST_SLEW + self._params.settle - strip.start
            if shortfall > 0:
                yield f'"{strip.name}" starts {shortfall:.3g} s too soon after {previous} to settle'
            free_from = max(free_from, strip.end + RUN_OUT)
            previous = f'"{strip.name}"'

    def _view_faults(self, strip: Strip, t: Floats, ground: Floats) -> Iterator[str]:
        """Why the ground cannot be imaged at the times `t`, if it cannot."""
        spacecraft, _ = self._orbit.earth_fixed(t)
        lowest = degrees(elevation(ground, spacecraft).min())
        cosines = np.sum(unit(spacecraft - ground) * unit(spacecraft), axis=1)
        off_nadir = degrees(np.arccos(min(1.0, cosines.min())))
        excess = off_nadir - degrees(self._params.max_off_nadir)
        fault = f'"{strip.name}" is out of view'
        if lowest <= 0:
            yield f"{fault}: {-lowest:.1f} deg below the horizon"
        elif excess > 0:
            yield f"{fault}: {off_nadir:.1f} deg off nadir, {excess:.1f} deg over max_off_nadir"

    def _scan(self, strip: Strip) -> Scan:
        try:
            return scan_of(strip, self._orbit, self._params.settle)
        except ValueError as error:
            raise ValueError(f'"{strip.name}" is out of view: {error}') from None

    def _lay_out(self, end: float) -> Iterator[tuple[str, Piece]]:
        """Each piece in order, with what a message calls it."""
        slew_time = self._params.slew_time
        now = 0.0
        motion = self._nadir_at(now)
        name = None  # of the latest scan
        for scan in self.scans:
            piece = Piece.through(scan.t, scan.attitudes)
            slews = 2 if name else 1
            if piece.start - now > slews * slew_time + 0.5:
                yield from self._rest(name, now, motion, piece.start)
                now = piece.start - slew_time
                motion = self._nadir_at(now)
            name = scan.strip.name
            slew = Piece.slew(now, motion, piece.start, piece.at(piece.start))
            yield f'the slew to "{name}"', slew
            yield f'"{name}"', piece
            now = piece.end
            motion = piece.at(now)
        yield from self._rest(name, now, motion, max(end, now + slew_time) + slew_time + 1)

    def _rest(
        self, name: str | None, now: float, motion: Motion, due: float
    ) -> Iterator[tuple[str, Piece]]:
        """Slew back from the scan `name`, if any, and hold nadir until a slew before `due`."""
        slew_time = self._params.slew_time
        if name:
            back = Piece.slew(now, motion, now + slew_time, self._nadir_at(now + slew_time))
            yield f'the slew back from "{name}"', back
            now = back.end
        edges = np.linspace(now, due - slew_time, ceil((due - now) / _NADIR_PIECE) + 1)
        for start, end in pairwise(edges):
            yield "holding nadir", self._nadir(start, end)

    def _nadir(self, start: float, end: float) -> Piece:
        t = np.linspace(start, end, 16)
        position, velocity = self._orbit.in_gcrf(t)
        return Piece.through(t, Rotation.from_matrix(orbital_axes(position, velocity)))

    def _nadir_at(self, t: float) -> Motion:
        return self._nadir(t - 30, t + 30).at(t)

    def _overloads(self, label: str, piece: Piece) -> Iterator[str]:
        """With no total momentum, the wheels hold -J w, and their motors give -J w'."""
        params = self._params
        motion = piece.at(np.linspace(piece.start, piece.end, 400))
        shares = np.linalg.pinv(np.array(params.axes).T) @ params.inertia
        for key, symbol, vectors in (
            ("max_torque", "N*m", motion.acceleration),
            ("max_momentum", "N*m*s", motion.rate),
        ):
            peak = np.abs(vectors @ shares.T).max()
            limit = getattr(params, key)
            if peak > limit:
                excess = 100 * (peak / limit - 1)
                yield f"{label} needs {peak:.3g} {symbol} of a wheel, {excess:.3g} % over {key}"


def _refuse(faults: list[str]) -> None:
    if faults:
        raise ValueError("the plan cannot be flown:\n" + "\n".join(f"{fault}." for fault in faults))
