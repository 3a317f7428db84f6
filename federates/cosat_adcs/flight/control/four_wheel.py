"""The tuning law of the "General Electric" cluster of four wheels.

Four wheels leave one degree of freedom. The law spends it on keeping f(h) at zero, which picks one
set of momenta for each total, with no wheel resting at zero speed when the total is zero.
"""

from math import sqrt

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.vectors import clip

PerWheel = tuple[float, float, float, float]

_A = sqrt(0.5)
_NEARLY_FULL = 0.999  # at the limit, f has a pole
_NULL = (1.0, 1.0, -1.0, -1.0)  # motor torques that the body does not feel


def tuning(momenta: Floats, max_momentum: float, rho: float) -> tuple[float, PerWheel]:
    """The tuning function f, and its gradient by the momenta as parts of their limit."""
    h1 = clip(momenta[0] / max_momentum, _NEARLY_FULL)
    h2 = clip(momenta[1] / max_momentum, _NEARLY_FULL)
    h3 = clip(momenta[2] / max_momentum, _NEARLY_FULL)
    h4 = clip(momenta[3] / max_momentum, _NEARLY_FULL)
    y = _A * (h1 - h2)
    z = _A * (h3 - h4)
    qy = sqrt(2.0 - y * y)
    qz = sqrt(2.0 - z * z)
    x1 = _A * (h1 + h2) / qy
    x2 = _A * (h3 + h4) / qz
    f = x1 - x2 + rho * (x1 * x2 - 1.0)

    first = _A * (1.0 + rho * x2) / (qy * qy * qy)
    second = -_A * (1.0 - rho * x1) / (qz * qz * qz)
    gradient = (
        first * (2.0 + h2 * (h1 - h2)),
        first * (2.0 - h1 * (h1 - h2)),
        second * (2.0 + h4 * (h3 - h4)),
        second * (2.0 - h3 * (h3 - h4)),
    )
    return f, gradient


def tune(torques: Floats, gradient: PerWheel, change: float) -> None:
    """Add to motor torques what the body does not feel, so that gradient . torques = change."""
    so_far = 0.0
    null_slope = 0.0
    for wheel in range(4):
        so_far += gradient[wheel] * torques[wheel]
        null_slope += gradient[wheel] * _NULL[wheel]
    amount = (change - so_far) / null_slope
    for wheel in range(4):
        torques[wheel] += amount * _NULL[wheel]
