"""Finding copies of the truth's orbit, wheel axes or inertia that cannot be meant as they are.

A copy is in order if it fits any of the true ones, since a scenario may have several spacecraft.
Estimates and misalignments are what a bench is for, so only a gross difference counts.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cosat import Federate
from cosat_adcs.core.arrays import Floats
from cosat_adcs.orbit.parameter import Orbit, epoch_of, resolve_at
from cosat_adcs.orbit.separation import rough_positions

MAX_SEPARATION = 0.02  # of the orbit's radius, which is 140 km in a low orbit
MAX_MISALIGNMENT = 10.0  # degrees
MAX_INERTIA_RATIO = 2.0

Doubt = tuple[str, str, str]
"""A federate's name, its parameter, and what is wrong with that."""


def other_orbits(federates: Sequence[Federate], truths: Sequence[Federate]) -> Iterator[Doubt]:
    """The federates whose orbit is far from that of each of the `truths`."""
    for federate, orbit in _copies(federates, truths, "orbit"):
        if any(_source(orbit) == _source(truth.params.orbit) for truth in truths):
            continue
        own = _positions(federate)
        gaps = {
            truth.name: np.linalg.norm(own - _positions(truth), axis=1).max() for truth in truths
        }
        nearest = min(gaps, key=gaps.__getitem__)
        if gaps[nearest] > MAX_SEPARATION * np.linalg.norm(own, axis=1).max():
            gap = f"about {gaps[nearest] / 1000:.0f} km"
            yield federate.name, "orbit", f'its orbit gets {gap} from that of "{nearest}"'


def other_axes(federates: Sequence[Federate], truths: Mapping[str, Floats]) -> Iterator[Doubt]:
    """The federates whose wheel axes are far from each of the true sets, which are by name."""
    for federate, axes in _copies(federates, (), "axes"):
        if "wheel_momentum" in federate.inputs.keys() - federate.subscribed:
            continue  # a law that is not told of the wheels makes no use of their axes
        angles = {
            name: np.degrees(np.arccos(np.sum(true * axes, axis=1).clip(-1, 1))).max()
            for name, true in truths.items()
            if len(true) == len(axes)
        }
        if not angles:
            name, true = next(iter(truths.items()))
            yield federate.name, "axes", f'it has {len(axes)} wheel axes, and "{name}" {len(true)}'
            continue
        nearest = min(angles, key=angles.__getitem__)
        if angles[nearest] > MAX_MISALIGNMENT:
            angle = f"up to {angles[nearest]:.0f} deg"
            yield federate.name, "axes", f'its wheel axes are {angle} from those of "{nearest}"'


def other_inertias(
    federates: Sequence[Federate], truths: Sequence[Federate], inertias: Sequence[Floats]
) -> Iterator[Doubt]:
    """The federates whose inertia is, about some axis, far from each that the `truths` can have."""
    for federate, inertia in _copies(federates, truths, "inertia"):
        factor = min(_greatest_ratio(np.array(inertia), true) for true in inertias)
        if factor > MAX_INERTIA_RATIO:
            difference = f"its inertia differs from the true one by a factor of {factor:.3g}"
            yield federate.name, "inertia", difference
    for federate, least in _copies(federates, truths, "least_inertia"):
        true_least = np.linalg.eigvalsh(np.array(inertias))[:, 0]
        factor = np.maximum(least / true_least, true_least / least).min()
        if federate.params.gain is None and factor > MAX_INERTIA_RATIO:
            difference = f"its least_inertia differs from the true one by a factor of {factor:.3g}"
            yield federate.name, "least_inertia", difference


def _copies(
    federates: Sequence[Federate], truths: Sequence[Federate], parameter: str
) -> Iterator[tuple[Federate, Any]]:
    """The shipped models that are given a parameter. In a user's, its name may mean anything."""
    for federate in federates:
        is_shipped = type(federate).__module__.startswith("cosat_adcs.")
        value = getattr(federate.params, parameter, None)
        if is_shipped and value is not None and federate not in truths:
            yield federate, value


def _source(orbit: Orbit) -> dict[str, Any]:
    return orbit.model_dump(exclude={"forces"})


def _positions(federate: Federate) -> Floats:
    epoch = epoch_of(federate)
    orbit = resolve_at(federate.params.orbit, epoch, federate.duration, warn=lambda _: None)
    return rough_positions(orbit, epoch, federate.duration)


def _greatest_ratio(one: Floats, other: Floats) -> float:
    ratios = np.linalg.eigvals(np.linalg.solve(other, one)).real
    return float(max(ratios.max(), 1 / ratios.min()))
