"""The true environment, from Orekit."""
