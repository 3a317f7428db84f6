"""Quantities written as text, and conversion between units. Problems raise ValueError."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import chain, islice, product
from typing import TYPE_CHECKING, Any

from cosat.unit_syntax import Factor, factors_of, with_carets
from cosat.unit_words import meanings_of, registry

if TYPE_CHECKING:
    import pint

SECOND = 10**9  # in nanoseconds, the unit of every time inside cosat

MAX_LENGTH = 1000  # characters in a quantity
_MAX_READINGS = 16  # of a unit whose words have several meanings

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?"
_QUANTITY = re.compile(rf"({_NUMBER})(?![\d.,])\s*([^\d\s].*|1\s*/.+)?")
_TIMES_TEN = re.compile(r"(?<=\d) ?[x\u00d7*·] ?10(\^[-+]?\d+|⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)")
_VECTOR = re.compile(r"\s*\[([^\[\]]*)\]\s*+(.*)")


@lru_cache(1000)
def conversion(source: str, target: str) -> tuple[float, float]:
    """The (scale, offset) for which a value in `source` times scale plus offset is in `target`."""
    if source == target:
        return 1.0, 0.0
    pairs = product(_readings(source), _readings(target))
    alike = [(old, new) for old, new in pairs if old.dimensionality == new.dimensionality]
    if not alike:
        raise ValueError(f"{source} does not convert to {target}")
    old, new = alike[0]
    _, old_root = registry().get_root_units(old)
    _, new_root = registry().get_root_units(new)
    if old_root != new_root:
        # pint treats a radian as 1, so it would take 1 Hz for 1 rad/s and lose the 2 pi.
        raise ValueError(f"{source} does not convert to {target}: say which angle unit is meant")
    if {str(old), str(new)} & {"delta_degree_Celsius", "delta_degree_Fahrenheit"}:
        # A difference of temperatures takes no offset.
        sizes: list[Any] = [registry().get_root_units(unit)[0] for unit in (old, new)]
        return float(sizes[0] / sizes[1]), 0.0
    try:
        offset, one, two = (float(registry().convert(value, old, new)) for value in (0.0, 1.0, 2.0))
    except (ArithmeticError, TypeError, ValueError):  # logarithms
        offset = one = two = math.nan
    if one == offset or not math.isclose(two - one, one - offset, rel_tol=1e-9):
        raise ValueError(f"{source} does not convert linearly to {target}")
    return one - offset, offset


def is_known(unit: str) -> bool:
    """Whether a text is a unit that values can be converted from."""
    try:
        _readings(unit)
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
    if isinstance(value, int) and value.bit_length() > 1023:
        raise ValueError("this number is over the limit of 1e308")
    if not isinstance(value, str):
        return value
    if vector := _VECTOR.fullmatch(value):
        numbers, shared_unit = vector.groups()
        items = (f"{number} {shared_unit}" for number in numbers.split(","))
        return [convert(item, unit, difference=difference) for item in items]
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
    if len(text) > MAX_LENGTH:
        raise ValueError(f'"{text:.20}..." is over the limit of {MAX_LENGTH} characters')
    plain = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", text.strip())
    match = _QUANTITY.fullmatch(_TIMES_TEN.sub(_as_exponent, plain))
    if match is None:
        hint = ", with a decimal point and no commas" if re.search(r"\d,\d", text) else ""
        raise ValueError(f'"{text:.60}" is not a number with a unit, such as "1.5 km"{hint}')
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
    if unit and unit != "s" and _readings(unit)[0].dimensionality == {"[time]": -1}:
        rate = _exact(value, "Hz")
        return SECOND / rate if rate else Fraction(0)
    return _exact(value, "s") * SECOND


def _as_exponent(times_ten: re.Match[str]) -> str:
    return with_carets(times_ten[1]).replace("^", "e")


def _exact(value: float | str, unit: str) -> Fraction:
    """The decimal number that was written, not the float nearest to it."""
    number, given = split(str(value))
    scale, _ = conversion(given or unit, unit)
    return Fraction(number) * Fraction(f"{scale:.12g}")


@lru_cache(1000)
def _readings(unit: str) -> "list[pint.Unit]":
    """Each unit that a text may mean, the likeliest first: an oz is a mass, or else a force."""
    try:
        meanings = [meanings_of(factor) for factor in factors_of(unit)]
        choices = islice(product(*meanings), _MAX_READINGS)
        return [_unit_of(chain(*choice)) for choice in choices]
    except ValueError as error:
        raise ValueError(f'"{unit:.60}" is not a known unit. {error}') from None


def _unit_of(factors: Iterable[Factor]) -> "pint.Unit":
    powers = [f"{factor.word}**{factor.power!r}" for factor in factors if factor.power]
    # As text, so that pint takes a temperature within a product for a difference.
    unit = registry().parse_units("*".join(powers))
    try:
        registry().get_root_units(unit)
    except (ArithmeticError, AttributeError):  # such as a product with a decibel in it
        raise ValueError("It has no size in SI units") from None
    return unit
