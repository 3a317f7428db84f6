"""The units of an FMU's variables. What a unit means is its BaseUnit, whatever its name may be."""

import re
from contextlib import suppress
from math import isclose, isfinite, tau
from typing import Any, NamedTuple

import numpy as np

from cosat import units

_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")
_ROUNDING = 5e-4  # relative. Exporters may write a degree as 0.01745 rad
_DIFFERENCES = {"delta_degC": 1.0, "delta_degF": 5 / 9}  # in K


class FmiUnit(NamedTuple):
    """A unit of an FMU. A value in it, times `factor` plus `offset`, is in cosat's `symbol`."""

    name: str | None = None
    symbol: str | None = None
    factor: float = 1.0
    offset: float = 0.0
    is_relative: bool = False
    """Whether values are differences, to which no unit's offset applies."""

    @property
    def is_scaled(self) -> bool:
        """Whether the FMU's numbers differ from those in `symbol`."""
        return self.factor != 1 or self.offset != 0

    def to_symbol(self, value: Any) -> Any:
        """Express a number or an array of the FMU's in `symbol`."""
        return value * self.factor + self.offset if self.is_scaled else value

    def from_symbol(self, value: Any) -> Any:
        """Express a number or an array that is in `symbol` in the FMU's unit."""
        return (value - self.offset) / self.factor if self.is_scaled else value

    def read(self, given: Any) -> Any:
        """Express a scenario's value in the FMU's unit, in which bare numbers are already."""
        if isinstance(given, list | tuple):
            return [self.read(item) for item in given]
        if not isinstance(given, str):
            return units.convert(given, None)
        suffix = self.name or ""
        if suffix[:1].isdigit():  # "21" is not 2 of the unit "1"
            suffix = f" {suffix}"
        with suppress(ValueError):  # the FMU's own name for the unit means what the FMU says
            return units.convert(given.strip().removesuffix(suffix), None)
        value = units.convert(given, self.symbol, difference=self.is_relative)
        return np.asarray(self.from_symbol(np.array(value))).tolist()


def unit_of(name: str, base: Any, *, is_relative: bool) -> FmiUnit:
    """The unit with this name and this BaseUnit, which may be None. Raises ValueError.

    It keeps its name if cosat knows that to mean the same. Otherwise it goes by its base units.
    """
    # FMI leaves the spelling open, and Modelica's "kg.m2" is the commonest.
    spelling = re.sub(r"(?<=[a-zA-Z])(-?\d+)", r"^\1", name).replace(".", "*")
    if units.is_known(spelling) and (_says_nothing(base) or _agrees(spelling, base)):
        return FmiUnit(name, spelling, is_relative=is_relative)
    if base is None:
        return FmiUnit(name, name, is_relative=is_relative)
    if not (base.factor and isfinite(base.factor) and isfinite(base.offset)):
        raise ValueError(f'its unit "{name}" has factor {base.factor} and offset {base.offset}')
    offset = 0.0 if is_relative else base.offset
    return FmiUnit(name, _product(base, base.rad), base.factor, offset, is_relative)


def port_symbol(unit: FmiUnit) -> str | None:
    """The unit of a port. A difference of temperatures says that it is one, so gets no offset."""
    if unit.is_relative and unit.symbol:
        with suppress(ValueError):
            kelvins, _ = units.conversion(unit.symbol, "K")
            for symbol, size in _DIFFERENCES.items():
                if isclose(kelvins, size):
                    return symbol
    return unit.symbol


def _product(base: Any, radians: int) -> str:
    powers = {unit: getattr(base, unit) for unit in _BASE_UNITS} | {"rad": radians}
    return "*".join(f"{unit}^{power}" for unit, power in powers.items() if power) or "1"


def _says_nothing(base: Any) -> bool:
    """Some exporters write an empty BaseUnit for a unit that they cannot work out."""
    return base is None or (_product(base, base.rad), base.factor, base.offset) == ("1", 1, 0)


def _agrees(symbol: str, base: Any) -> bool:
    """Whether a symbol means what a BaseUnit says.

    FMI lets radians be left out, and lets a turn count as 1 or as 2 pi: 1 Hz may be 6.28 rad/s.
    """
    for radians in (base.rad, 0, 1, -1, 2, -2):
        with suppress(ValueError):
            factor, offset = units.conversion(symbol, _product(base, radians))
            factors = (factor, factor * tau ** (base.rad - radians))
            has_factor = any(isclose(each, base.factor, rel_tol=_ROUNDING) for each in factors)
            return has_factor and isclose(offset, base.offset, rel_tol=_ROUNDING)
    return False
