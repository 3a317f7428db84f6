"""Which step a process is taking, kept where its supervisor can still read that if it dies."""

import ctypes
import mmap
import struct

_WORDS = struct.Struct("=qq")


class StepMarker:
    """Two words that the stepping loop keeps up to date. A fork shares them with its parent."""

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, _WORDS.size)
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(self._memory))
        _WORDS.pack_into(self._memory, 0, -1, 0)

    def read(self) -> tuple[int, int]:
        """Give the place of the federate that is stepping, or -1, and its step's start in ns."""
        return _WORDS.unpack_from(self._memory)
