"""What one word of a unit may stand for: pint's vocabulary, and that of datasheets."""

import re
from functools import cache
from typing import TYPE_CHECKING, Any

from cosat.unit_syntax import Factor

if TYPE_CHECKING:
    import pint

_DEFINITIONS = (
    "si_gauss = 1e-4 * tesla",  # pint's gauss belongs to the CGS system, and is not in tesla
    "degree_per_second = degree / second = dps",
    "degree_per_hour = degree / hour = dph",
    "ppb = 1e-9",
)
# In place of what pint makes of these. The meanings of a word differ in dimension, so that at most
# one of them converts to the unit that is wanted.
_MEANINGS = {
    "rev": ["revolution"],
    "revs": ["revolution"],
    "r": ["revolution"],
    "rads": ["radian"],
    "mrads": ["milliradian"],
    "AU": ["astronomical_unit"],
    "pct": ["percent"],
    "lbm": ["pound"],
    "gm": ["gram", "gram meter"],
    "oz": ["ounce", "force_ounce"],
    "lb": ["pound", "force_pound"],
    "lbs": ["pound", "force_pound"],
    "g": ["gram", "standard_gravity", "force_gram"],
    "mg": ["milligram", "millistandard_gravity"],
    "ug": ["microgram", "microstandard_gravity"],
    "C": ["coulomb", "degree_Celsius"],
    "F": ["farad", "degree_Fahrenheit"],
    "Gs": ["gigasecond", "si_gauss"],
    "mGs": ["millisi_gauss"],
    "as": ["attosecond", "arcsecond"],
    "asec": ["arcsecond"],
    "uas": ["microarcsecond"],
    "amin": ["arcminute"],
}
_AMBIGUOUS = {
    "mil": 'A mil has several sizes: write "mrad", "deg" or "thou"',
    "mils": 'A mil has several sizes: write "mrad", "deg" or "thou"',
    "Grad": 'Write "deg" for degrees, or "gon"',  # which pint takes for a gigaradian
}
_IN_ANY_CASE = re.compile(
    r"rp[ms]|dp[sh]|pp[mb]|k[gm]|hrs?|(arc)?(sec|min)s?|revs?|deg(ree)?s?|rad(ian)?s?|gauss|tesla"
)
_PRODUCT = re.compile(r"(\w*N)([cm]?m)?(s)?|(\w*A|[km]?g)([cm]?m)")  # such as mNms or kgmm
_WITH_POWER = re.compile(r"(\w*m|in|ft|[mun]?s|sec|hr?)([234])")  # a length or a time, as in mm2


def meanings_of(factor: Factor) -> list[list[Factor]]:
    """Each product of pint's units that a factor may be, the likeliest first. Raises ValueError."""
    word = re.sub("^[µμ](?=[a-zA-Z])", "u", factor.word)
    if word in _AMBIGUOUS:
        raise ValueError(_AMBIGUOUS[word])
    last_power = 1.0
    meanings = _meanings(word)
    if not meanings and (match := _WITH_POWER.fullmatch(word)):
        meanings = _meanings(match[1])
        last_power = float(match[2])
    if not meanings:
        raise ValueError(f'There is no "{factor.word}". Write products like "A*m^2"')
    products = []
    for *leading, last in meanings:
        # In "Am^2", the power belongs to the metre alone. In "/Nm", the slash divides by both.
        product = [Factor(name, factor.outer_power) for name in leading]
        products.append([*product, Factor(last, factor.outer_power, last_power * factor.own_power)])
    return products


def _meanings(word: str) -> list[list[str]]:
    if word in _MEANINGS:
        return [meaning.split() for meaning in _MEANINGS[word]]
    if match := _PRODUCT.fullmatch(word):
        names = [_name_of(part) for part in match.groups() if part]
        if all(names):
            return [names]
    if name := _name_of(word):
        return [[name]]
    usual = _in_usual_case(word)
    return [] if usual == word else _meanings(usual)


def _in_usual_case(word: str) -> str:
    """The case of a prefix is kept wherever it tells milli from mega."""
    if _IN_ANY_CASE.fullmatch(word.lower()):
        return word.lower()
    if re.fullmatch("(?i)k?hz", word):
        return word.lower().replace("h", "H")
    return re.sub("[A-Z][a-z]{2,}$", lambda name: name[0].lower(), word)  # mGauss, Seconds


def _name_of(word: str) -> str:
    """pint's name for a word, or nothing."""
    try:
        name = registry().get_name(word) or "dimensionless"
        return re.sub("(?<!si_)gauss$", "si_gauss", name)
    except Exception:  # pint has several errors for this, with no common base in every version
        return ""


@cache
def registry() -> "pint.UnitRegistry[Any]":
    """pint's units, with cosat's additions."""
    import pint

    units: pint.UnitRegistry[Any]
    try:
        units = pint.UnitRegistry(cache_folder=":auto:")
    except Exception:  # the cache saves 0.6 s, but may be read-only or half written
        units = pint.UnitRegistry()
    for definition in _DEFINITIONS:
        units.define(definition)
    return units
