"""Attitude from measurements."""
