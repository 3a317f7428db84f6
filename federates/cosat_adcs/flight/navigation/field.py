"""The flight computer's magnetic field: its own sum of the IGRF, cut off at a chosen degree.

With u the unit vector to the spacecraft, the potential is a polynomial in u:

    V = a sum (a / r)^(n+1) Q_nm(u_z) Re[(g_nm - i h_nm) (u_x + i u_y)^m]

where Q_nm is the m-th derivative of the Legendre polynomial, with Schmidt's factor. Its gradient
needs no latitude or longitude, and so has no trouble at the poles.
"""

from math import factorial, sqrt

import numpy as np
from numpy.polynomial import legendre, polynomial

from cosat_adcs.core.geometry import Vector, dot, norm, scale, subtract, unit
from cosat_adcs.core.tables import degrees_and_orders, igrf

REFERENCE_RADIUS = 6_371_200.0


class FieldModel:
    def __init__(self, year: float, degree: int) -> None:
        years, g, h = igrf()
        size = degree + 1
        # [sum, n, m, power of u_z]. The sums are V's derivatives by u_x + i u_y, by u_z and by r.
        terms = np.zeros((3, size, size, size), complex)
        for n, m in degrees_and_orders(degree):
            nanotesla = np.interp(year, years, g[:, n, m] - 1j * h[:, n, m])
            schmidt = sqrt((2 if m else 1) * factorial(n - m) / factorial(n + m))
            q = polynomial.polyder(legendre.leg2poly([0] * n + [1]), m) * schmidt * nanotesla * 1e-9
            if m:
                terms[0, n, m - 1, : len(q)] = m * q
            terms[1, n, m, : len(q) - 1] = q[1:] * np.arange(1, len(q))
            terms[2, n, m, : len(q)] = -(n + 1) * q
        self._terms, self._powers = terms.reshape(-1, size), np.arange(size)

    def __call__(self, position: Vector) -> Vector:
        """The field in tesla. Both vectors are in Earth-fixed axes."""
        x, y, z = u = unit(position)
        ratio = REFERENCE_RADIUS / norm(position)
        of_z, of_xy, of_ratio = np.array([[z], [complex(x, y)], [ratio]]) ** self._powers
        by_order = (self._terms @ of_z).reshape(3, len(of_z), -1)
        by_xy, by_z, by_r = (by_order @ of_xy @ of_ratio).tolist()
        by_u = (by_xy.real, -by_xy.imag, by_z.real)
        return scale(ratio**2, subtract(scale(dot(by_u, u) - by_r.real, u), by_u))
