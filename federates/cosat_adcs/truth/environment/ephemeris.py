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
_RECORD_DAYS, _PIECES, _TERMS = 32, 8, 10
_BARYCENTRE, _MOON = 2, 9  # places among the format's twelve bodies


def ephemeris_file(first: date, last: date) -> bytes:
    """The Sun rests at the origin, which is all the same to anything seen from the Earth."""
    start, end = (2400000.5 + modified_julian_day(day) for day in (first, last))
    edges: Floats = np.arange(start, end + _RECORD_DAYS, _RECORD_DAYS, dtype=float)
    series = [np.zeros((len(edges) - 1, 1, 3, 2))] * 11  # [record, piece, axis, term]
    series[_BARYCENTRE], series[_MOON] = _fit(_barycentre, edges), _fit(_moon, edges)

    layout, column = [], 3  # the two dates come first, and the format counts from 1
    for body in series:
        layout += [column, body.shape[3], body.shape[1]]
        column += body[0].size
    records = np.hstack([np.c_[edges[:-1], edges[1:]], *(s.reshape(len(s), -1) for s in series)])
    names = "".join(name.ljust(6) for name in _CONSTANTS)
    header = struct.pack(
        "<252s2400s3di2d36ii3i",
        *(b"Sun and Moon from ERFA".ljust(252), names.encode().ljust(2400)),
        *(
            edges[0],
            edges[-1],
            _RECORD_DAYS,
            len(_CONSTANTS),
            _CONSTANTS["AU"],
            _CONSTANTS["EMRAT"],
        ),
        *(*layout, column, 0, 0, 440, column, 0, 0),  # no nutations and no librations
    )
    constants = np.array(list(_CONSTANTS.values()), "<f8").tobytes()
    size = records[0].nbytes
    return (
        header.ljust(size, b"\0") + constants.ljust(size, b"\0") + records.astype("<f8").tobytes()
    )


def _moon(days: Floats) -> Floats:
    return np.asarray(erfa.moon98(days, 0.0)["p"] * _CONSTANTS["AU"])


def _barycentre(days: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore"):  # of the margin just before 1900
        earth = erfa.epv00(days, 0.0)[0]["p"] * _CONSTANTS["AU"]
    return np.asarray(earth + _moon(days) / (1 + _CONSTANTS["EMRAT"]))


def _fit(position: Callable[[Floats], Floats], edges: Floats) -> Floats:
    nodes, length = chebyshev.chebpts1(_TERMS), _RECORD_DAYS / _PIECES
    days = edges[:-1, None, None] + length * (np.arange(_PIECES)[:, None] + (nodes + 1) / 2)
    to_terms = np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1))
    return np.asarray(np.einsum("tn,rpna->rpat", to_terms, position(days)))
