"""Butcher tableaus. Each row weighs the slopes before it, and the last row gives the result."""

import numpy as np

from cosat_adcs.core.arrays import Floats


def _tableau(*rows: tuple[float, ...]) -> Floats:
    return np.array([(*row, *[0.0] * (len(rows) - len(row))) for row in ((), *rows)])


TABLEAUS = {
    "rk4": _tableau((1 / 2,), (0, 1 / 2), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)),
    "dormand_prince": _tableau(
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    ),
}
