"""Positions and velocities, whatever file they came from."""

from datetime import datetime, timedelta
from typing import NamedTuple

from cosat_adcs.core.vectors import Vector


class Point(NamedTuple):
    """A spacecraft's position and velocity at one time, in metres and m/s."""

    t: float
    """Seconds from the scenario's epoch."""
    frame: str
    """GCRF, EME2000, TEME or ITRF."""
    position: Vector
    velocity: Vector


def check_covers(points: list[Point], epoch: datetime, duration: float) -> None:
    """Raise ValueError unless the points, which are in order of time, span the whole run."""
    run = f"the run is {duration:.10g} s from {epoch:%F %T}"
    if not points:
        raise ValueError(f"it is empty, and {run}")
    if points[0].t > 1e-6 or points[-1].t < duration - 1e-6:
        first = epoch + timedelta(seconds=points[0].t)
        last = epoch + timedelta(seconds=points[-1].t)
        raise ValueError(f"it runs from {first:%F %T} to {last:%F %T} UTC, and {run}")
