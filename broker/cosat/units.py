"""Quantities written as text, and conversion between units. Problems raise ValueError."""

import math
import re
from fractions import Fraction
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pint

SECOND = 10**9  # in nanoseconds, the unit of every time inside cosat

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_QUANTITY = re.compile(rf"\s*({_NUMBER})(?![\d.,])\s*([^\d\s].*?|1\s*/.+?)?\s*")
_VECTOR = re.compile(r"\s*\[([^\[\]]*)\]\s*(.*)")
_DATASHEET_SPELLINGS = {
    r"sqrt\((\w+)\)|√(\w+)": r"(\1\2**0.5)",
    r"(A|kg)[ *.]?m(\^2|²|2)": r"\1*m**2",
    r"\brev\b": "revolution",
    r"Nms\b": "N*m*s",
    r"Nm\b": "N*m",
}
_TOWER = re.compile(r"(\^|\*\*)[-+\d.\s()]*(\^|\*\*)")  # 9^9^9 would never finish


@lru_cache(1000)
def conversion(source: str, target: str) -> tuple[float, float]:
    """The (scale, offset) for which a value in `source` times scale plus offset is in `target`."""
    if source == target:
        return 1.0, 0.0
    registry = _registry()
    old = _parse(source)
    new = _parse(target)
    if old.dimensionality != new.dimensionality:
        raise ValueError(f"{source} does not convert to {target}")
    _, old_root = registry.get_root_units(old)
    _, new_root = registry.get_root_units(new)
    if old_root != new_root:
        # pint treats a radian as 1, so it would take 1 Hz for 1 rad/s and lose the 2 pi.
        raise ValueError(f"{source} does not convert to {target}: say which angle unit is meant")
    offset, one, two = (float(registry.convert(value, old, new)) for value in (0.0, 1.0, 2.0))
    if not math.isclose(two - one, one - offset, rel_tol=1e-9):
        raise ValueError(f"{source} does not convert linearly to {target}")
    return one - offset, offset


def is_known(unit: str) -> bool:
    """Whether a text is a unit that values can be converted from."""
    try:
        _parse(unit)
    except ValueError:
        return False
    return True


def convert(value: Any, unit: str | None, *, difference: bool = False) -> Any:
    """Express text such as "10 deg/s" or "[1, 2, 3] km" in `unit`, at any depth of lists.

    A bare number is taken to be in `unit` already. As a `difference`, 1 degC is 1 K.
    """
    if isinstance(value, list | tuple):
        return [convert(item, unit, difference=difference) for item in value]
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    if not isinstance(value, str):
        return value
    if vector := _VECTOR.fullmatch(value):
        numbers, shared_unit = vector.groups()
        items = [f"{number} {shared_unit}" for number in numbers.split(",")]
        return convert(items, unit, difference=difference)
    number, given = split(value)
    if given is None:
        return float(number)
    if unit is None:
        raise ValueError(f'cannot convert "{value}", as no unit is declared here. Give a number')
    scale, offset = conversion(given, unit)
    if difference:
        offset = 0.0
    return float(number) * scale + offset


def split(text: str) -> tuple[str, str | None]:
    """Split a quantity into its number and, if it has one, its unit."""
    match = _QUANTITY.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    if match is None:
        raise ValueError(f'"{text}" is not a number with a unit, such as "1.5 km"')
    number, unit = match.groups()
    if unit and unit.startswith("/"):
        unit = f"1{unit}"
    return number, unit


def nanoseconds(value: float | str) -> int:
    """The nanoseconds in a span of time that is given in seconds, or as text with a unit."""
    return round(_exact(value, "s") * SECOND)


def period(value: float | str) -> Fraction:
    """A step in exact nanoseconds, given as a time or as a rate such as "3 Hz"."""
    _, unit = split(str(value))
    if unit and unit != "s" and _parse(unit).dimensionality == {"[time]": -1}:
        rate = _exact(value, "Hz")
        return SECOND / rate if rate else Fraction(0)
    return _exact(value, "s") * SECOND


def _exact(value: float | str, unit: str) -> Fraction:
    """The decimal number that was written, not the float nearest to it."""
    number, given = split(str(value))
    scale, _ = conversion(given or unit, unit)
    return Fraction(number) * Fraction(f"{scale:.12g}")


def _parse(unit: str) -> "pint.Unit":
    if len(unit) < 100 and not _TOWER.search(unit):
        try:
            plain = unit
            for spelling, meaning in _DATASHEET_SPELLINGS.items():
                plain = re.sub(spelling, meaning, plain)
            return _registry().parse_units(plain)
        except Exception:  # pint lets tokenizer, type and assertion errors through
            pass
    raise ValueError(f'"{unit}" is not a known unit. Write products like "A*m^2"')


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any]
    try:
        registry = pint.UnitRegistry(cache_folder=":auto:", on_redefinition="ignore")
    except Exception:  # the cache saves 0.6 s, but may be read-only or half written
        registry = pint.UnitRegistry(on_redefinition="ignore")
    # pint's own gauss belongs to the CGS system and does not convert to tesla.
    registry.define("gauss = 1e-4 * tesla = G")
    return registry
