"""The tuning law of the "General Electric" cluster of four wheels.

Four wheels leave one degree of freedom. The law spends it on keeping f(h) at zero, which picks one
set of momenta for each total, with no wheel resting at zero speed when the total is zero.
"""

from collections.abc import Sequence
from math import sqrt

_A = sqrt(0.5)


def tuning(momenta: Sequence[float], rho: float) -> tuple[float, list[float]]:
    """f and its gradient, for momenta scaled to their limit."""
    h1, h2, h3, h4 = (max(-0.999, min(h, 0.999)) for h in momenta)  # at the limit, f has a pole
    qy, qz = sqrt(2 - (_A * (h1 - h2)) ** 2), sqrt(2 - (_A * (h3 - h4)) ** 2)
    x1, x2 = _A * (h1 + h2) / qy, _A * (h3 + h4) / qz
    first, second = _A * (1 + rho * x2) / qy**3, -_A * (1 - rho * x1) / qz**3
    return x1 - x2 + rho * (x1 * x2 - 1), [
        first * (2 + h2 * (h1 - h2)),
        first * (2 - h1 * (h1 - h2)),
        second * (2 + h4 * (h3 - h4)),
        second * (2 - h3 * (h3 - h4)),
    ]


def tuned(torques: Sequence[float], gradient: Sequence[float], change: float) -> list[float]:
    """Add to motor torques what the body does not feel, so that gradient . torques = change."""
    null = (1, 1, -1, -1)
    so_far = sum(slope * torque for slope, torque in zip(gradient, torques, strict=True))
    amount = (change - so_far) / sum(slope * n for slope, n in zip(gradient, null, strict=True))
    return [torque + amount * n for torque, n in zip(torques, null, strict=True)]
