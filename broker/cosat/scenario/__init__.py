"""From a scenario file to a checked, immutable plan."""
