"""Each kind of dispersion, as a function of numbers that are uniform between 0 and 1."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from math import cos, pi, sin, sqrt
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from cosat import units
from cosat.scenario import schema

MAX_NUMBERS = 10**6  # in one draw

Uniforms = list[float]


class Sampler(NamedTuple):
    """Draws the values of one dispersion, each from `dimensions` uniform numbers."""

    dimensions: int
    draw: Callable[[Uniforms], Any]
    """Gives numbers in `unit`, or a value as the scenario wrote it."""
    unit: str | None = None
    is_numeric: bool = True
    may_be_symmetric: bool = False
    """Whether the distribution is of matrices, and the same on both sides of the diagonal."""


def sampler(given: schema.Dispersion, is_date: bool) -> Sampler:
    """The sampler for any kind of dispersion but a grid. Raises ValueError."""
    if choices := given.choice:
        return Sampler(1, lambda u: choices[int(u[0] * len(choices))], is_numeric=False)
    if is_date:
        return _dates(given)
    if given.attitude:
        return Sampler(3, _attitude)
    if given.normal:
        return _normal(*given.normal)
    ends = given.uniform or given.direction
    if not isinstance(ends, list | tuple):
        ends = [ends, ends]
    low, high, unit = _numbers(*ends)
    if (low > high).any():
        raise ValueError("the least value comes first")
    if given.uniform:
        return _uniform(low, high, unit)
    if low.shape or low < 0:
        raise ValueError("a direction takes a length, or the least and the greatest")
    return Sampler(3, lambda u: (low + (high - low) * u[2]) * _direction(u), unit)


def mirrored(given: Sampler) -> Sampler:
    """A sampler of matrices, changed so that what it draws above the diagonal is below it too."""

    def draw(u: Uniforms) -> Any:
        matrix = given.draw(u)
        return np.triu(matrix) + np.triu(matrix, 1).T

    return given._replace(draw=draw)


def written(value: Any, unit: str | None) -> Any:
    """A drawn value as a scenario would give it."""
    if unit is None:
        return value
    if isinstance(value, list):
        return [written(item, unit) for item in value]
    return f"{value!r} {unit}"


def _dates(given: schema.Dispersion) -> Sampler:
    if not given.uniform:
        raise ValueError('the epoch varies by "uniform", "choice" or "grid"')
    first, last = map(schema.read_epoch, given.uniform)
    seconds = (last - first).total_seconds()

    def date(u: Uniforms) -> str:
        return (first + timedelta(seconds=int(u[0] * seconds))).isoformat()

    return Sampler(1, date, is_numeric=False)


def _uniform(low: Any, high: Any, unit: str | None) -> Sampler:
    def draw(u: Uniforms) -> Any:
        return low + (high - low) * np.reshape(u, low.shape)

    return Sampler(low.size, draw, unit, may_be_symmetric=_are_symmetric(low, high))


def _normal(*given: Any) -> Sampler:
    mean, sigma, unit = _numbers(*given, is_spread=True)
    if (sigma < 0).any():
        raise ValueError("the standard deviation is negative")
    inverse = np.vectorize(NormalDist().inv_cdf)

    def draw(u: Uniforms) -> Any:
        return mean + sigma * inverse(u).reshape(mean.shape)

    return Sampler(mean.size, draw, unit, may_be_symmetric=_are_symmetric(mean, sigma))


def _are_symmetric(*arrays: Any) -> bool:
    return all(
        array.ndim == 2 and array.shape == array.T.shape and np.allclose(array, array.T, atol=0)
        for array in arrays
    )


def _numbers(*pair: Any, is_spread: bool = False) -> tuple[Any, Any, str | None]:
    """Two quantities as arrays of one shape, in the first unit that they name."""
    if len(pair) != 2:
        raise ValueError(f"expected one value or two, not {len(pair)}")
    leaves = list(_leaves(list(pair)))
    named = [_unit_of(leaf) for leaf in leaves if isinstance(leaf, str)]
    unit = next(filter(None, named), None)
    try:
        first = np.array(units.convert(pair[0], unit), float)
        second = np.array(units.convert(pair[1], unit, difference=is_spread), float)
        first, second = np.broadcast_arrays(first, second)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"expected numbers or vectors that go together: {error}") from None
    if not 0 < first.size <= MAX_NUMBERS:
        raise ValueError(
            f"expected from 1 number to the limit of {MAX_NUMBERS:,}, not {first.size}"
        )
    if not (np.abs([first, second]) < 1e300).all():  # so that no draw overflows
        raise ValueError("expected finite numbers")
    if unit and any(leaf != 0 for leaf in leaves if not isinstance(leaf, str)):
        raise ValueError(f"one value is in {unit}, so give the others a unit too")
    return first, second, unit


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _unit_of(quantity: str) -> str | None:
    if "]" in quantity:
        return quantity.partition("]")[2].strip()
    return units.split(quantity)[1]


def _direction(u: Uniforms) -> Any:
    z = 2 * u[0] - 1
    radius = sqrt(1 - z * z)
    angle = 2 * pi * u[1]
    return np.array([radius * cos(angle), radius * sin(angle), z])


def _attitude(u: Uniforms) -> list[float]:
    """Shoemake's construction."""
    a = sqrt(1 - u[0])
    b = sqrt(u[0])
    first = 2 * pi * u[1]
    second = 2 * pi * u[2]
    return [a * cos(first), a * sin(first), b * cos(second), b * sin(second)]
