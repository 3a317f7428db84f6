"""The `cosat` command: thin shells over the Python API."""
