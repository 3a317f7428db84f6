"""Spacecraft models for cosat. Scenarios use them by name; only the names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cosat_adcs.core.quaternions import (
        Quaternion,
        conjugate,
        from_rotation_vector,
        normalized,
        quaternion,
        rotation_vector,
        to_body,
        to_inertial,
    )
    from cosat_adcs.core.vectors import (
        Matrix,
        Vector,
        angle_between,
        cross,
        dot,
        matrix,
        norm,
        unit,
        vector,
    )
    from cosat_adcs.flight.estimation.wahba import NoSolution, quest, triad

__all__ = [
    "Matrix",
    "NoSolution",
    "Quaternion",
    "Vector",
    "angle_between",
    "conjugate",
    "cross",
    "dot",
    "from_rotation_vector",
    "matrix",
    "norm",
    "normalized",
    "quaternion",
    "quest",
    "rotation_vector",
    "to_body",
    "to_inertial",
    "triad",
    "unit",
    "vector",
]

_HOMES = ("core.vectors", "core.quaternions", "flight.estimation.wahba")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """They load on first use, so that `cosat --help` can list our commands quickly."""
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := import_module(f"cosat_adcs.{home}"), name):
                return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module 'cosat_adcs' has no attribute {name!r}")
