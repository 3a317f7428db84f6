"""The `orbit` parameter, and the element sets that it may name."""
