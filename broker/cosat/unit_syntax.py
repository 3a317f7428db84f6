"""Taking a unit such as "mN-m/√Hz" apart into words and their powers.

pint's own parser evaluates Python: it drops what it does not understand, so that "m,s" is a
millisecond, and it never finishes 9^999999999.
"""

import re
from collections import deque
from typing import NamedTuple

MAX_LENGTH = 100
MAX_POWER = 20

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_RAISED_NUMBER = r"⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+(?:\.[⁰¹²³⁴⁵⁶⁷⁸⁹]+)?"
_SIGNS = {
    "[\u2010-\u2013\u2212]": "-",
    "[º˚]": "°",
    "℃": "°C",
    "℉": "°F",
    "\"|''|\u2033|\u201d": " arcsecond",
    "'|\u2032|\u2019": " arcminute",
    "%": " percent",
    "‰": " permille",
    r"\*\*": "^",
    r"\^?½": "^0.5",
    "[·⋅∙•\u00d7]": "*",
    "//": "/",
}
_PHRASES = {
    r"(?:°|\bdeg(?:rees?)?)\s*([CFK])\b": r"deg\1",
    "°": "degree",
    r"\b(?i:arc)[- ](?=(?i:sec|min))": "arc",
    r"\s+per\s+": "/",
    r"\s+squared\b": "^2",
    r"\s+cubed\b": "^3",
    r"\bsq(?:uare)?\s+(\w+)": r"\1^2",
    r"\bcubic\s+(\w+)": r"\1^3",
    r"\b(?:sqrt|root|rt)(?:[- ]|(?=\(|Hz\b|hr?\b|s\b))": "√",
    r"(?<=[^\W\d])(-\d)\b": r"^\1",
}
_EXPONENT = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:\s*/\s*[1-9]\d*)?"
_TOKEN = re.compile(rf"\^\s*(?:-?\(\s*{_EXPONENT}\s*\)|{_EXPONENT})|\w+|\S")


class Factor(NamedTuple):
    """One word of a unit, and the power to which it is raised."""

    word: str
    outer_power: float = 1
    """From slashes, roots and the exponents of brackets."""
    own_power: float = 1
    """The exponent that follows the word itself."""

    @property
    def power(self) -> float:
        """The two powers together."""
        return self.outer_power * self.own_power


def factors_of(unit: str) -> list[Factor]:
    """The factors of a unit, in the order written. Raises ValueError with the cause."""
    if len(unit) > MAX_LENGTH:
        raise ValueError(f"It is over the limit of {MAX_LENGTH} characters")
    plain = with_carets(unit)
    for spelling, meaning in (_SIGNS | _PHRASES).items():
        plain = re.sub(spelling, meaning, plain)
    tokens = deque(_TOKEN.findall(plain))
    factors = _product(tokens) if tokens else []
    if tokens:
        raise _malformed()
    if any(abs(factor.power) > MAX_POWER for factor in factors):
        raise ValueError(f"A power is over the limit of {MAX_POWER}")
    return factors


def with_carets(text: str) -> str:
    """The text with ^-2 in place of a raised -2, and so on."""
    return re.sub(_RAISED_NUMBER, r"^\g<0>", text).translate(_SUPERSCRIPTS)


def _product(tokens: deque[str]) -> list[Factor]:
    """A slash divides by the next term alone, or by all that hyphens join, as in J/kg-K."""
    factors = _term(tokens)
    sign = 1
    while tokens and tokens[0] != ")":
        operator = tokens.popleft() if tokens[0] in ("*", ".", "-", "/") else "*"
        if operator != "-":
            sign = -1 if operator == "/" else 1
        factors += _raised(_term(tokens), sign)
    return factors


def _term(tokens: deque[str]) -> list[Factor]:
    token = tokens.popleft() if tokens else ""
    if token == "√":
        return _raised(_term(tokens), 0.5)
    if token == "(":
        factors = _product(tokens)
        if not tokens:
            raise _malformed()
        tokens.popleft()
        return _raised(factors, _exponent(tokens))
    if token == "1":
        return []
    if not re.match(r"[^\W\d]", token):
        raise _malformed()
    return [Factor(token, own_power=_exponent(tokens))]


def _exponent(tokens: deque[str]) -> float:
    """The number in the next token, if that is like ^2, ^-0.5 or ^(3/2), and otherwise 1."""
    if not tokens or not re.match(r"\^.", tokens[0]):
        return 1
    token = tokens.popleft()
    digits = re.sub(r"[\s^()+-]", "", token)
    numerator, _, denominator = digits.partition("/")
    size = float(numerator) / float(denominator or 1)
    return -size if token.count("-") == 1 else size


def _raised(factors: list[Factor], exponent: float) -> list[Factor]:
    return [Factor(word, outer * exponent, own) for word, outer, own in factors]


def _malformed() -> ValueError:
    return ValueError('Write products like "A*m^2"')
