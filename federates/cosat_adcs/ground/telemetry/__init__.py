"""Downlinked attitude and orbit: reading it, cleaning it, and making curves of it."""
