import os
import subprocess
import sys
from fractions import Fraction
from math import pi

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
        ("2.5 x 10^-3 km", "m", 2.5),
        ("\u20132\u00d710⁻³ km", "m", -2),
        ("[1, -2.5, 3] km", "m", [1000, -2500, 3000]),
        (["1 km", 5], "m", [1000, 5]),
    ],
)
def test_quantities_convert(text, unit, expected):
    assert units.convert(text, unit) == pytest.approx(expected, rel=1e-12)


DEGREE = pi / 180
OUNCE = 0.45359237 / 16
GRAVITY = 9.80665
INCH = 0.0254
SPELLINGS = [
    ("RPM; Rpm; r/min; rev/min; revs per minute", "rad/s", pi / 30),
    ("rpm/s; RPM/sec", "rad/s^2", pi / 30),
    ("dps; DPS; º/s; Deg/Sec; deg s-1; deg.s⁻¹; degrees per second", "rad/s", DEGREE),
    ("mdps; mdeg/s; m°/s", "rad/s", DEGREE / 1000),
    ("deg/hr; °/h; dph; arcsec/s", "rad/s", DEGREE / 3600),
    ("deg/s2; °/s²; deg/s/s; deg/s-s; dps/s", "rad/s^2", DEGREE),
    ("°/√h; deg/rt-hr; deg/sqrt(hr); deg/h^(1/2); deg/h^1/2; deg/h½", "rad/s^0.5", DEGREE / 60),
    ("dps/√Hz; °/s/rtHz; deg/s/sqrt Hz", "rad/s^0.5", DEGREE),
    ("deg/√h³; °/h/√h; deg/h^1.5", "rad/s/s^0.5", DEGREE / 60**3),
    ('arcsec; arc-sec; Arc Seconds; asec; as; "; \u2033', "rad", DEGREE / 3600),
    ("arcmin; amin; '", "rad", DEGREE / 60),
    ("Gauss; GAUSS; G; Gs", "T", 1e-4),
    ("mG; mGauss; milliGauss", "T", 1e-7),
    ("MGauss", "T", 100),
    ("\u00b5T; \u03bcT; uT; microTesla", "T", 1e-6),
    ("gamma; nT", "T", 1e-9),
    ("kg mm2; kgmm²; Kg-mm^2; kg.mm2", "kg*m^2", 1e-6),
    ("g·cm²; gcm2; gm-cm2; g\u00d7cm^2", "kg*m^2", 1e-7),
    ("gm2; gm^2; g m2", "kg*m^2", 1e-3),
    ("mNms; mN-m-s; mN.m.s; mNm s; Nmms; mNm-sec", "N*m*s", 1e-3),
    ("uNm; µN·m; mNmm", "N*m", 1e-6),
    ("Ncm; cNm", "N*m", 1e-2),
    ("A/mNm; A/(mN m); A/mN-m", "A/N/m", 1e3),
    ("mNs", "N*s", 1e-3),
    ("Am2; A·m²; A-m2; Am^2; A.m2; J/T", "A*m^2", 1),
    ("oz-in; in-oz; ozf in", "N*m", OUNCE * GRAVITY * INCH),
    ("oz-in2", "kg*m^2", OUNCE * INCH**2),
    ("oz-in-s²", "kg*m^2", OUNCE * GRAVITY * INCH),
    ("ft-lb-s; lbf-ft-sec", "N*m*s", 16 * OUNCE * GRAVITY * 12 * INCH),
    ("g-cm; gf cm", "N*m", GRAVITY * 1e-5),
    ("mg", "m/s^2", GRAVITY / 1000),
    ("mg", "kg", 1e-6),
    ("C; °C; deg C; ℃", "K", 274.15),
    ("dps/°C; °/s/C", "rad/s/K", DEGREE),
    ("Wh; W-hr", "J", 3600),
    ("KHz; khz", "Hz", 1000),
    ("AU", "m", 149_597_870_700),
]


@pytest.mark.parametrize(("spellings", "unit", "size"), SPELLINGS)
def test_units_are_read_as_datasheets_print_them(spellings, unit, size):
    for spelling in spellings.split("; "):
        assert units.convert(f"1 {spelling}", unit) == pytest.approx(size, rel=1e-12), spelling


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("1 mil", "rad"),
        ("1 Grad", "rad"),
        ("1 nm", "N*m"),
        ("1 Nm", "m"),
        ("1 kg", "N"),
        ("1 g", "T"),
        ("1 m,s", "s"),
        ("1 km#/s", "m"),
        ("1 h 30 min", "s"),
        ("1 1/2 in", "m"),
        ("1-2 m", "m"),
        ("3 deg (3 sigma)", "rad"),
    ],
)
def test_a_spelling_that_could_mislead_is_refused(text, unit):
    with pytest.raises(ValueError, match=r"not a known unit|does not convert"):
        units.convert(text, unit)


@pytest.mark.parametrize(
    "text",
    ["1" * 200_000 + ",5 m", "1 m^999999999", "1 ((m^9)^9)^9", "1 " + "m*" * 60 + "m"],
    ids=len,
)
def test_a_quantity_past_a_limit_is_refused_by_that_limit(text):
    with pytest.raises(ValueError, match=r"limit of \d+") as refusal:
        units.convert(text, "m")
    assert len(str(refusal.value)) < 200


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.sampled_from(SPELLINGS), st.floats(-1e6, 1e6), st.data())
def test_a_change_of_units_changes_nothing(row, value, data):
    spellings, unit, _ = row
    spelling = data.draw(st.sampled_from(spellings.split("; ")))
    scale, offset = units.conversion(unit, spelling)
    text = f"{value * scale + offset!r} {spelling}"
    assert units.convert(text, unit) == pytest.approx(value, rel=1e-12, abs=1e-12)


@pytest.mark.parametrize(("text", "unit"), [("1 Hz", "rad/s"), ("1 rpm", "Hz"), ("1 deg", "1")])
def test_an_angle_is_never_dropped(text, unit):
    with pytest.raises(ValueError, match="angle"):
        units.convert(text, unit)


@pytest.mark.parametrize(
    "text",
    [
        "1,5 m",
        "1 000 m",
        "1.2.3 m",
        "m",
        "",
        "3 kg",
        "1 smoots",
        "1 m^9^9^9",
        "1 (m",
        "1 m*9^999999999",
        True,
    ],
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


def test_gauss_is_read_on_a_machine_where_pint_has_no_cache_yet(tmp_path):
    script = "from cosat.units import convert; print(convert('5 mG', 'T'), convert('1 Gauss', 'T'))"
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, timeout=100)
    assert list(map(float, printed.split())) == pytest.approx([5e-7, 1e-4], rel=1e-12)
