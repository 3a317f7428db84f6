"""A topic that stays readable after its run's folder is removed or overwritten."""

import mmap
import resource
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

from cosat.results.store import StoredTopic

MIN_MAPPED_BYTES = 1_000_000
SPARE_FILES = 600  # each map holds a file open, and a process is often allowed only 1,024

_maps: WeakSet[mmap.mmap] = WeakSet()


class Snapshot:
    """A topic as it is now. A large file is mapped, and so costs nothing until it is used."""

    def __init__(self, stored: StoredTopic) -> None:
        size = stored.offset + stored.count * stored.dtype.itemsize
        self.records = _start_of(stored.path, size)[stored.offset :].view(stored.dtype)
        self._blob = np.empty(0, np.uint8)
        if stored.is_text and stored.count:
            self._blob = _start_of(stored.blob_path, int(self.records["end"][-1]))

    def blobs(self) -> Iterator[bytes]:
        """The values of a topic of text or bytes."""
        data = self._blob.data
        for start, end in pairwise([0, *self.records["end"].tolist()]):
            yield bytes(data[start:end])


def _start_of(path: Path, size: int) -> NDArray[np.uint8]:
    """The first `size` bytes of a file, read or mapped."""
    if path.stat().st_size < size:
        raise ValueError(f"{path} is cut short")
    allowed_files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if size < MIN_MAPPED_BYTES or len(_maps) + SPARE_FILES >= allowed_files:
        return np.fromfile(path, np.uint8, size)
    with path.open("rb") as file:
        mapped = mmap.mmap(file.fileno(), size, access=mmap.ACCESS_COPY)
    _maps.add(mapped)
    return np.frombuffer(mapped, np.uint8)
