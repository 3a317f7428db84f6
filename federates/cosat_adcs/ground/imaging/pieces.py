"""Stretches of a plan, as splines of modified Rodrigues parameters s about a nearby attitude.

With B(s) w = (1 - s^2) w + 2 s x w + 2 s (s . w), the body rate w gives s' = B(s) w / 4, and the
inverse of B(s) is B(-s) / (1 + s^2)^2.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.interpolate import BPoly, make_interp_spline
from scipy.spatial.transform import Rotation

from cosat_adcs.core.arrays import Floats


class Motion(NamedTuple):
    """An attitude with its rate and acceleration in body axes, at one time or at many."""

    attitude: Rotation
    rate: Floats
    acceleration: Floats


class Piece(NamedTuple):
    """The attitude from `start` to `end`, as a spline of the turn away from `reference`."""

    start: float
    end: float
    reference: Rotation
    spline: Any

    @classmethod
    def through(cls, t: Floats, attitudes: Rotation) -> Self:
        """The quintic spline through attitudes at the times `t`."""
        reference = attitudes[len(t) // 2]
        spline = make_interp_spline(t, (reference.inv() * attitudes).as_mrp(), k=5)
        return cls(t[0], t[-1], reference, spline)

    @classmethod
    def slew(cls, start: float, first: Motion, end: float, last: Motion) -> Self:
        """The quintic that has the attitude, the rate and the acceleration of both ends."""
        half = Rotation.from_rotvec((first.attitude.inv() * last.attitude).as_rotvec() / 2)
        reference = first.attitude * half
        ends = []
        for attitude, rate, acceleration in (first, last):
            s = (reference.inv() * attitude).as_mrp()
            slope = _b(s, rate) / 4
            curve = (_b(s, acceleration) + _b_dot(s, slope, rate)) / 4
            ends.append([s, slope, curve])
        return cls(start, end, reference, BPoly.from_derivatives([start, end], ends))

    def at(self, t: Any) -> Motion:
        """The motion at one time, or at an array of times."""
        s, slope, curve = (self.spline(t, order) for order in range(3))
        shrink = (1 + _dot(s, s)) ** -2
        rate = shrink * _b(-s, 4 * slope)
        acceleration = shrink * _b(-s, 4 * curve - _b_dot(s, slope, rate))
        return Motion(self.reference * Rotation.from_mrp(s), rate, acceleration)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.sum(a * b, axis=-1, keepdims=True))


def _b(s: Floats, w: Floats) -> Floats:
    return (1 - _dot(s, s)) * w + 2 * np.cross(s, w) + 2 * s * _dot(s, w)


def _b_dot(s: Floats, slope: Floats, w: Floats) -> Floats:
    return 2 * (np.cross(slope, w) - _dot(s, slope) * w + slope * _dot(s, w) + s * _dot(slope, w))
