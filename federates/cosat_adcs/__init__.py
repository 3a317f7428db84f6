"""Spacecraft models for cosat."""
