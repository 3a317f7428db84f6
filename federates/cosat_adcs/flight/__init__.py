"""The software on board."""
