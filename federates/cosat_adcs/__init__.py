"""Spacecraft models for cosat. Scenarios use them by name; only the functions below are public."""

from cosat_adcs.estimation.wahba import NoSolution, quest, triad

__all__ = ["NoSolution", "quest", "triad"]
