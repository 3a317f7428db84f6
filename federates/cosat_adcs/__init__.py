"""Spacecraft models for cosat. Scenarios use them by name. __init__.pyi lists the public names.

Each name loads on first use, so that `cosat --help` can list this package's commands quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
