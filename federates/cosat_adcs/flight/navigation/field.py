"""The flight computer's magnetic field: its own sum of the IGRF, cut off at a chosen degree.

With u the unit vector to the spacecraft, the potential is a polynomial in u:

    V = a sum (a / r)^(n+1) Q_nm(u_z) Re[(g_nm - i h_nm) (u_x + i u_y)^m]

where Q_nm is the m-th derivative of the Legendre polynomial, with Schmidt's factor. Its gradient
needs no latitude or longitude, and so has no trouble at the poles. But for that factor,

    (n + 1 - m) Q_n+1,m = (2 n + 1) u_z Q_nm - (n + m) Q_n-1,m    and    Q_mm = 1 3 5 ... (2 m - 1).
"""

from math import factorial, prod, sqrt

import numpy as np

from cosat_adcs.core.coefficients import igrf
from cosat_adcs.core.vectors import Vector, dot, norm

REFERENCE_RADIUS = 6_371_200.0

_TERM = np.dtype([("g", float), ("h", float), ("rising", float), ("falling", float)])


class FieldModel:
    """The IGRF of one date, given as a decimal year, up to a degree."""

    def __init__(self, year: float, degree: int) -> None:
        years, all_g, all_h = igrf()
        self.terms = np.zeros((degree + 1, degree + 1), _TERM)
        """By [m, n]. g and h are in tesla, times Schmidt's factor and Q_mm."""
        for m in range(degree + 1):
            doubling = 2 if m else 1
            for n in range(m, degree + 1):
                schmidt = sqrt(doubling * factorial(n - m) / factorial(n + m))
                factor = 1e-9 * schmidt * prod(range(1, 2 * m, 2))
                g = factor * np.interp(year, years, all_g[:, n, m])
                h = factor * np.interp(year, years, all_h[:, n, m])
                self.terms[m, n] = (g, h, (2 * n + 1) / (n + 1 - m), (n + m) / (n + 1 - m))

    def at(self, position: Vector) -> Vector:
        """The field in tesla at a position. Both are in Earth-fixed axes."""
        radius = norm(position)
        u = position / radius
        ratio = REFERENCE_RADIUS / radius
        terms = self.terms

        # V's derivatives by u_x, u_y, u_z and r, short of the factor (a / r)^2.
        by_x = 0.0
        by_y = 0.0
        by_z = 0.0
        by_r = 0.0
        w = complex(ratio * u.x, ratio * u.y)
        power = 1.0 + 0j  # w^m
        power_before = 0j
        for m in range(len(terms)):
            # q is (a / r)^(n-m) Q_nm / Q_mm, and the slope is its derivative by u_z.
            q = 1.0
            q_before = 0.0
            slope = 0.0
            slope_before = 0.0
            g_sum = 0.0
            h_sum = 0.0
            for n in range(m, len(terms)):
                term = terms[m, n]
                g_sum += q * term["g"]
                h_sum += q * term["h"]
                real_part = term["g"] * power.real + term["h"] * power.imag
                by_z += slope * real_part
                by_r -= (n + 1) * q * real_part

                rising = ratio * term["rising"]
                falling = ratio * ratio * term["falling"]
                next_slope = rising * (u.z * slope + q) - falling * slope_before
                next_q = rising * u.z * q - falling * q_before
                slope_before = slope
                slope = next_slope
                q_before = q
                q = next_q
            by_x += m * ratio * (g_sum * power_before.real + h_sum * power_before.imag)
            by_y += m * ratio * (h_sum * power_before.real - g_sum * power_before.imag)
            power_before = power
            power *= w

        by_u = Vector(by_x, by_y, by_z)
        return ratio * ratio * ((dot(by_u, u) - by_r) * u - by_u)
