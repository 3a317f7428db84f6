"""Parameters for white noise, given as the deviation of a sample or as a density."""

from dataclasses import dataclass
from functools import cache
from math import sqrt
from typing import Annotated, Any

import numpy as np
from pydantic import GetCoreSchemaHandler, TypeAdapter, ValidationError
from pydantic_core import CoreSchema, core_schema

from cosat import Unit


@dataclass(frozen=True)
class Density:
    """The two-sided density of white noise: the deviation of its mean over one second."""

    level: Any
    """One number, or one for each axis."""


@dataclass(frozen=True)
class NoiseUnit(Unit):
    """The unit of a deviation. A value in this unit per root hertz becomes a `Density`."""

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        return core_schema.no_info_wrap_validator_function(self._validate, handler(source))

    def _validate(self, value: Any, check: core_schema.ValidatorFunctionWrapHandler) -> Any:
        if isinstance(value, Density):
            return Density(check(value.level))
        per_root_hertz = f"{self.symbol}*s^0.5"
        items = value if isinstance(value, list | tuple) else [value]
        if any(_needs(item, per_root_hertz, self.symbol) for item in items):
            if not all(item == 0 or _needs(item, per_root_hertz, self.symbol) for item in items):
                raise ValueError("one axis has a density, so give the others a density too")
            return Density(check(_converted(value, per_root_hertz)))
        return check(_converted(value, self.symbol))


def deviation(noise: Any, period: float) -> Any:
    """The standard deviation of samples `period` seconds apart, for a parameter in a NoiseUnit."""
    if isinstance(noise, Density):
        return (np.array(noise.level) / sqrt(period)).tolist()
    return noise


def _needs(value: Any, unit: str, instead_of: str) -> bool:
    """Whether a value converts to one unit, and not to the other."""
    return not _converts(value, instead_of) and _converts(value, unit)


def _converts(value: Any, unit: str) -> bool:
    try:
        _converted(value, unit)
    except ValueError:
        return False
    return True


def _converted(value: Any, unit: str) -> Any:
    try:
        return _converter(unit).validate_python(value)
    except ValidationError as error:
        raise error.errors()[0]["ctx"]["error"] from None


@cache
def _converter(unit: str) -> TypeAdapter[Any]:
    return TypeAdapter(Annotated[Any, Unit(unit)])
