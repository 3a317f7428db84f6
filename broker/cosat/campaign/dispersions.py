"""Each kind of dispersion, as a function of numbers that are uniform between 0 and 1."""

from collections.abc import Callable
from datetime import timedelta
from math import cos, isfinite, pi, sin, sqrt
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from cosat import units
from cosat.scenario import schema

Uniforms = list[float]


class Sampler(NamedTuple):
    dimensions: int
    draw: Callable[[Uniforms], Any]
    """Gives numbers in `unit`, or a value as the scenario wrote it."""
    unit: str | None = None
    is_numeric: bool = True


def sampler(given: schema.Dispersion, is_date: bool) -> Sampler:
    """Of any kind but a grid. Raises ValueError."""
    if choices := given.choice:
        return Sampler(1, lambda u: choices[int(u[0] * len(choices))], is_numeric=False)
    if is_date and given.uniform:
        first, last = map(schema.read_epoch, given.uniform)
        seconds = (last - first).total_seconds()

        def date(u: Uniforms) -> str:
            return (first + timedelta(seconds=int(u[0] * seconds))).isoformat()

        return Sampler(1, date, is_numeric=False)
    if is_date:
        raise ValueError('the epoch varies by "uniform", "choice" or "grid"')
    if given.attitude:
        return Sampler(3, _attitude)
    if given.normal:
        mean, sigma, unit = _numbers(*given.normal, is_spread=True)
        if (sigma < 0).any():
            raise ValueError("the standard deviation is negative")
        inverse = np.vectorize(NormalDist().inv_cdf)
        return Sampler(mean.size, lambda u: mean + sigma * inverse(u).reshape(mean.shape), unit)
    ends = given.uniform or given.direction
    low, high, unit = _numbers(*(ends if isinstance(ends, list | tuple) else [ends, ends]))
    if (low > high).any():
        raise ValueError("the least value comes first")
    if given.uniform:
        return Sampler(low.size, lambda u: low + (high - low) * np.reshape(u, low.shape), unit)
    if low.shape or low < 0:
        raise ValueError("a direction takes a length, or the least and the greatest")
    return Sampler(3, lambda u: (low + (high - low) * u[2]) * _direction(u), unit)


def written(value: Any, unit: str | None) -> Any:
    """A drawn value as a scenario would give it."""
    if unit is None:
        return value
    return (
        [written(item, unit) for item in value] if isinstance(value, list) else f"{value!r} {unit}"
    )


def _numbers(*pair: Any, is_spread: bool = False) -> tuple[Any, Any, str | None]:
    """Two quantities as arrays of one shape, in the first unit that they name."""
    if len(pair) != 2:
        raise ValueError(f"expected one value or two, not {len(pair)}")
    named = [unit for value in pair for unit in _units_in(value)]
    unit = next(filter(None, named), None)
    try:
        converted = units.convert(pair[0], unit), units.convert(pair[1], unit, difference=is_spread)
        first, second = np.broadcast_arrays(*(np.array(value, float) for value in converted))
    except (TypeError, ValueError) as error:
        raise ValueError(f"expected numbers or vectors that go together: {error}") from None
    if not all(map(isfinite, [*first.flat, *second.flat])):
        raise ValueError("expected finite numbers")
    if unit and any(number != 0 for number in _bare(list(pair))):
        raise ValueError(f"one value is in {unit}, so give the others a unit too")
    return first, second, unit


def _units_in(value: Any) -> list[str | None]:
    if isinstance(value, list):
        return [unit for item in value for unit in _units_in(item)]
    if not isinstance(value, str):
        return []
    return [value.partition("]")[2].strip() or None] if "]" in value else [units.split(value)[1]]


def _bare(value: Any) -> list[Any]:
    if isinstance(value, list):
        return [number for item in value for number in _bare(item)]
    return [] if isinstance(value, str) else [value]


def _direction(u: Uniforms) -> Any:
    z, angle = 2 * u[0] - 1, 2 * pi * u[1]
    return np.array([sqrt(1 - z * z) * cos(angle), sqrt(1 - z * z) * sin(angle), z])


def _attitude(u: Uniforms) -> list[float]:
    """Shoemake's construction."""
    a, b, first, second = sqrt(1 - u[0]), sqrt(u[0]), 2 * pi * u[1], 2 * pi * u[2]
    return [a * cos(first), a * sin(first), b * cos(second), b * sin(second)]
