"""The Sun and the Moon from ERFA's series, as a JPL binary ephemeris for Orekit.

Orekit's own analytic Sun is up to 7 arcminutes off, and JPL's files would have to be downloaded.
"""

import struct
import warnings
from collections.abc import Callable
from datetime import date

import erfa
import numpy as np
from numpy.polynomial import chebyshev

from cosat_adcs.core.arrays import Floats
from cosat_adcs.truth.environment.data_files import modified_julian_day

# The values of JPL's DE440: km, a ratio of masses, and au^3/day^2.
_CONSTANTS = {
    "AU": 149_597_870.7,
    "EMRAT": 81.3005682214972,
    "GMS": 2.9591220828411956e-4,
    "GMB": 8.9970113929473466e-10,
}
_RECORD_DAYS = 32
_PIECES = 8  # polynomials in one record
_TERMS = 10  # of each polynomial

# Places among the format's bodies.
_BARYCENTRE = 2
_MOON = 9


def ephemeris_file(first: date, last: date) -> bytes:
    """The content of an ephemeris file that covers these days.

    The Sun rests at the origin, which makes no difference to anything seen from the Earth.
    """
    start = 2400000.5 + modified_julian_day(first)
    end = 2400000.5 + modified_julian_day(last)
    edges: Floats = np.arange(start, end + _RECORD_DAYS, _RECORD_DAYS, dtype=float)
    bodies = [np.zeros((len(edges) - 1, 1, 3, 2))] * 11
    bodies[_BARYCENTRE] = _fit(_barycentre, edges)
    bodies[_MOON] = _fit(_moon, edges)

    coefficients = [body.reshape(len(body), -1) for body in bodies]
    records = np.column_stack([edges[:-1], edges[1:], *coefficients]).astype("<f8")
    size = records[0].nbytes
    header = _header(edges, bodies).ljust(size, b"\0")
    constants = np.array(list(_CONSTANTS.values()), "<f8").tobytes().ljust(size, b"\0")
    return header + constants + records.tobytes()


def _header(edges: Floats, bodies: list[Floats]) -> bytes:
    """The first record: the span, the constants' names, and where each body's numbers lie."""
    layout = []
    column = 3  # the two dates come first, and the format counts from 1
    for body in bodies:
        _, pieces, axes, terms = body.shape
        layout += [column, terms, pieces]
        column += pieces * axes * terms
    absent = (column, 0, 0)
    names = "".join(name.ljust(6) for name in _CONSTANTS)
    return struct.pack(
        "<252s2400s3di2d36ii3i",
        b"Sun and Moon from ERFA".ljust(252),
        names.encode().ljust(2400),
        edges[0],
        edges[-1],
        _RECORD_DAYS,
        len(_CONSTANTS),
        _CONSTANTS["AU"],
        _CONSTANTS["EMRAT"],
        *layout,
        *absent,  # nutations
        440,
        *absent,  # librations
    )


def _moon(days: Floats) -> Floats:
    return np.asarray(erfa.moon98(days, 0.0)["p"] * _CONSTANTS["AU"])


def _barycentre(days: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore"):  # of the margin just before 1900
        earth = erfa.epv00(days, 0.0)[0]["p"] * _CONSTANTS["AU"]
    return np.asarray(earth + _moon(days) / (1 + _CONSTANTS["EMRAT"]))


def _fit(position: Callable[[Floats], Floats], edges: Floats) -> Floats:
    """Chebyshev coefficients by [record, piece, axis, term], for records between the edges."""
    nodes = chebyshev.chebpts1(_TERMS)
    length = _RECORD_DAYS / _PIECES
    days = edges[:-1, None, None] + length * (np.arange(_PIECES)[:, None] + (nodes + 1) / 2)
    to_terms = np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1))
    return np.asarray(np.einsum("tn,rpna->rpat", to_terms, position(days)))
