from fractions import Fraction
from math import pi

import pytest

from cosat import units


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("10 deg/s", "rad/s", pi / 18),
        ("10deg/s", "rad/s", pi / 18),
        ("10\xa0°/s", "rad/s", pi / 18),
        ("\u221260 rpm", "rad/s", -2 * pi),
        ("1.5e3 km", "m", 1.5e6),
        ("250 mG", "T", 2.5e-5),
        ("2 kg m²", "g*cm^2", 2e7),
        ("0.6 deg/sqrt(h)", "rad/s^0.5", pi / 18000),
        ("200 mAm^2", "A*m^2", 0.2),
        ("30 mNms", "kg*m^2/s", 0.03),
        ("20 degC", "K", 293.15),
        ("3 %", "1", 0.03),
        ("5 1/min", "Hz", 1 / 12),
        ("7", "km", 7),
        ("[1, -2.5, 3] km", "m", [1000, -2500, 3000]),
        (["1 km", 5], "m", [1000, 5]),
    ],
)
def test_quantities_convert(text, unit, expected):
    assert units.convert(text, unit) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("text", "unit"), [("1 Hz", "rad/s"), ("1 rpm", "Hz"), ("1 deg", "1")])
def test_an_angle_is_never_dropped(text, unit):
    with pytest.raises(ValueError, match="angle"):
        units.convert(text, unit)


@pytest.mark.parametrize(
    "text", ["1,5 m", "1 000 m", "1.2.3 m", "m", "", "3 kg", "1 smoots", "1 m^9^9^9", "1 (m", True]
)
def test_what_is_not_clearly_a_length_is_refused(text):
    with pytest.raises(ValueError, match=r"number|unit|convert"):
        units.convert(text, "m")


def test_logarithmic_units_are_not_scaled():
    with pytest.raises(ValueError, match="linearly"):
        units.conversion("dBm", "W")


@pytest.mark.parametrize(
    ("step", "nanoseconds"),
    [(0.1, 10**8), ("10 ms", 10**7), ("3 Hz", Fraction(10**9, 3)), ("0.7 kHz", Fraction(10**7, 7))],
)
def test_steps_are_exact(step, nanoseconds):
    assert units.period(step) == nanoseconds
