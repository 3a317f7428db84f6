"""Where to point."""
