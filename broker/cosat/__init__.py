"""cosat: a co-simulation bench. __init__.pyi lists its whole public interface.

Each name loads on first use, so that `cosat --help` and a small federate's process start quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
