"""Spacecraft models for cosat. Scenarios use them by name; only the functions below are public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cosat_adcs.flight.estimation.wahba import NoSolution, quest, triad

__all__ = ["NoSolution", "quest", "triad"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """They load on first use, so that `cosat --help` can list our commands quickly."""
        if name not in __all__:
            raise AttributeError(f"module 'cosat_adcs' has no attribute {name!r}")
        return getattr(import_module("cosat_adcs.flight.estimation.wahba"), name)
