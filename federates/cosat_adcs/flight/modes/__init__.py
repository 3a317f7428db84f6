"""Which laws are in charge."""
