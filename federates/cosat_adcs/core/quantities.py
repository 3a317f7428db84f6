"""Reading a recorded topic as the quantity that it is taken for, whatever its unit and frame.

Each function raises ScenarioError, which names the topic, if it cannot be that quantity. A topic
with no unit is taken to be in SI units, and one with no frame to be in the usual frame.
"""

import re
from dataclasses import replace
from functools import cache
from typing import Annotated

import numpy as np
from pydantic import TypeAdapter

import cosat
from cosat_adcs.core.constants import LOWEST_RADIUS

_FRAMES = {
    "GCRF": r"GCR[FS]|ICR[FS]\d?|ECI|INERTIAL",
    "EME2000": "EME2000|J2000",
    "TEME": "TEME",
    "ITRF": r"ITR[FS][-\d]*|ECEF|WGS-?84",
}
INERTIAL = f"{_FRAMES['GCRF']}|{_FRAMES['EME2000']}"
"""The names of the frames whose axes are GCRF's, to within 0.03 arcseconds."""
_BODY_TO_GCRF = rf"BODY|(BODY[\W_]*(TO|2)?[\W_]*)?({INERTIAL})"


def in_unit(topic: str, series: cosat.Series, unit: str) -> cosat.Series:
    """The series in a unit, without the samples that are not finite."""
    try:
        scale = _scale(series.unit or unit, unit)
    except ValueError:
        raise cosat.ScenarioError(
            f'"{topic}" is in {series.unit}, which does not convert to {unit}.'
        ) from None
    values = np.asarray(series.values, float)
    is_finite = np.isfinite(values).all(axis=1)
    return cosat.Series(series.t[is_finite], scale * values[is_finite], unit, series.frame)


def earth_frame(topic: str, series: cosat.Series) -> str:
    """Which of GCRF, EME2000, TEME and ITRF the series is in."""
    for frame, names in _FRAMES.items():
        if re.fullmatch(names, (series.frame or "GCRF").upper()):
            return frame
    raise cosat.ScenarioError(
        f'"{topic}" is in the frame {series.frame}, and not in GCRF, EME2000, TEME or ITRF.'
    )


def as_position(topic: str, series: cosat.Series) -> cosat.Series:
    """A spacecraft's position in metres, with the frame as `earth_frame` names it."""
    metres = in_unit(topic, series, "m")
    radii = np.linalg.norm(metres.values, axis=1)
    has_fix = radii > 0  # a receiver with no fix gives zeros
    if len(radii) and radii.max() < LOWEST_RADIUS:
        advice = "" if series.unit else " It has no unit, so it was taken to be in m."
        raise cosat.ScenarioError(
            f'"{topic}" is at most {radii.max() / 1000:.4g} km from the Earth\'s centre, so it is '
            f"no position in orbit.{advice}"
        )
    return cosat.Series(metres.t[has_fix], metres.values[has_fix], "m", earth_frame(topic, series))


def as_attitude(topic: str, series: cosat.Series, any_norm: bool = False) -> cosat.Series:
    """Unit quaternions from the body to GCRF, without samples that are zero or far from the norm.

    That norm is 1, or with `any_norm` the usual one of the series.
    """
    if series.values.dtype.kind == "b":
        raise cosat.ScenarioError(f'"{topic}" holds flags, so it is no quaternion.')
    try:
        numbers = in_unit(topic, series, "1")
    except cosat.ScenarioError:
        text = f'"{topic}" is in {series.unit}, so it is no quaternion.'
        raise cosat.ScenarioError(text) from None
    if not re.fullmatch(_BODY_TO_GCRF, (series.frame or "GCRF").upper()):
        raise cosat.ScenarioError(
            f'"{topic}" is in the frame {series.frame}, but an attitude turns the body into GCRF. '
            "cosat telemetry converts one from other frames."
        )
    norms = np.linalg.norm(numbers.values, axis=1)
    solved = norms[norms > 0]
    usual = float(np.median(solved)) if any_norm and len(solved) else 1.0
    if len(solved) and np.median(abs(solved / usual - 1)) > 0.02:
        raise cosat.ScenarioError(
            f'"{topic}" has norms from {solved.min():.4g} to {solved.max():.4g}, so it is no '
            "quaternion of an attitude."
        )
    is_good = abs(norms / usual - 1) < 0.1
    divisors = np.where(abs(norms - 1) < 1e-12, 1.0, norms)  # what is right keeps its bits
    values = numbers.values[is_good] / divisors[is_good, None]
    return replace(numbers, t=numbers.t[is_good], values=values)


@cache
def _scale(given: str, wanted: str) -> float:
    if given == wanted:
        return 1.0
    reader = TypeAdapter[float](Annotated[float, cosat.Unit(wanted)])
    return reader.validate_python(f"1 {given}")
