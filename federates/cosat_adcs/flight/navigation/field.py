"""The flight computer's magnetic field: its own sum of the IGRF, cut off at a chosen degree.

With u the unit vector to the spacecraft, the potential is a polynomial in u:

    V = a sum (a / r)^(n+1) Q_nm(u_z) Re[(g_nm - i h_nm) (u_x + i u_y)^m]

where Q_nm is the m-th derivative of the Legendre polynomial, with Schmidt's factor. Its gradient
needs no latitude or longitude, and so has no trouble at the poles. But for that factor,

    (n + 1 - m) Q_n+1,m = (2 n + 1) u_z Q_nm - (n + m) Q_n-1,m    and    Q_mm = 1 3 5 ... (2 m - 1).
"""

from math import factorial, prod, sqrt

import numpy as np

from cosat_adcs.core.tables import degrees_and_orders, igrf
from cosat_adcs.core.vectors import Vector, dot, norm

REFERENCE_RADIUS = 6_371_200.0


class FieldModel:
    """The coefficients of one date."""

    def __init__(self, year: float, degree: int) -> None:
        years, g, h = igrf()
        self.coefficients = np.zeros((degree + 1, degree + 1), complex)
        """g - i h in tesla by [n, m], times Schmidt's factor and Q_mm."""
        for n, m in degrees_and_orders(degree):
            nanotesla = np.interp(year, years, g[:, n, m] - 1j * h[:, n, m])
            schmidt = sqrt((2 if m else 1) * factorial(n - m) / factorial(n + m))
            self.coefficients[n, m] = 1e-9 * nanotesla * schmidt * prod(range(1, 2 * m, 2))

    def at(self, position: Vector) -> Vector:
        """The field in tesla. Both vectors are in Earth-fixed axes."""
        radius = norm(position)
        u = position / radius
        ratio = REFERENCE_RADIUS / radius

        # V's derivatives by u_x + i u_y, by u_z and by r, as polynomials in w, by Horner's rule.
        w = complex(ratio * u.x, ratio * u.y)
        potential = by_w = by_z = by_r = 0j
        for m in range(len(self.coefficients) - 1, -1, -1):
            own_potential, own_by_z, own_by_r = self._sums_of_order(m, u.z, ratio)
            by_w = by_w * w + potential
            potential = potential * w + own_potential
            by_z = by_z * w + own_by_z
            by_r = by_r * w + own_by_r
        by_u = Vector(ratio * by_w.real, -ratio * by_w.imag, by_z.real)
        return ratio * ratio * ((dot(by_u, u) - by_r.real) * u - by_u)

    def _sums_of_order(self, m: int, z: float, ratio: float) -> tuple[complex, complex, complex]:
        """Over the degrees n, with the weights (a / r)^(n-m): V's terms, and those by u_z and r."""
        coefficients = self.coefficients
        potential = by_z = by_r = 0j
        falloff = q = 1.0
        q_before = slope = slope_before = 0.0
        for n in range(m, len(coefficients)):
            term = falloff * coefficients[n, m]
            potential += q * term
            by_z += slope * term
            by_r -= (n + 1) * q * term

            rising = (2 * n + 1) / (n + 1 - m)
            falling = (n + m) / (n + 1 - m)
            slope_before, slope = slope, rising * (z * slope + q) - falling * slope_before
            q_before, q = q, rising * z * q - falling * q_before
            falloff *= ratio
        return potential, by_z, by_r
