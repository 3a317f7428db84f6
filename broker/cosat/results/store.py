"""Topics on disk.

A topic is one .npy file of records (stamp, value), with stamps in int64 nanoseconds. Text and
bytes have records (stamp, end) instead, where `end` is an offset into a .bin file alongside.
Records are written before the header that counts them, so a file is valid at every moment.
"""

import shutil
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

Records = NDArray[Any]
Stamps = NDArray[np.int64]
Floats = NDArray[np.float64]

BLOCK_BYTES = 1_000_000
CHECKED = ".checked"
"""Within a run's folder while it runs: every sample of the checked topics that it leaves out."""


def topic_path(folder: Path, topic: str) -> Path:
    """The .npy file of a topic."""
    return folder / "topics" / f"{topic}.npy"


def remove_checked(folder: Path) -> None:
    """Remove the samples that were kept only for the checks."""
    shutil.rmtree(folder / CHECKED, ignore_errors=True)


class Texts(NamedTuple):
    """A block of text or bytes. Value k is data[edges[k] : edges[k + 1]]."""

    stamps: Stamps
    edges: NDArray[np.int64]
    data: bytes


class StoredTopic:
    """Reads a topic a block at a time, so that memory does not grow with the run."""

    def __init__(self, folder: Path, topic: str) -> None:
        self.path = topic_path(folder, topic)
        self.blob_path = self.path.with_suffix(".bin")
        with self.path.open("rb") as file:
            npy.read_magic(file)
            (self.count,), _, self.dtype = npy.read_array_header_1_0(file)
            self.offset = file.tell()
        self.is_text = "end" in (self.dtype.names or ())
        """Whether the values are text or bytes."""
        self.is_discrete = self.is_text or self.dtype["value"].base.kind != "f"
        if self.path.stat().st_size < self.offset + self.count * self.dtype.itemsize:
            raise ValueError(f"{self.path} is cut short")

    @classmethod
    def for_checks(cls, folder: Path, topic: str) -> Self:
        """Every sample of a checked topic, even if the recording has fewer or none."""
        if topic_path(folder / CHECKED, topic).exists():
            folder /= CHECKED
        return cls(folder, topic)

    def read(self, start: int, stop: int) -> Records:
        """The records from one index up to another."""
        offset = self.offset + start * self.dtype.itemsize
        return np.fromfile(self.path, self.dtype, min(stop, self.count) - start, offset=offset)

    def blocks(self) -> Iterator[Records]:
        """All the records. No block is empty."""
        rows = max(1, BLOCK_BYTES // self.dtype.itemsize)
        for start in range(0, self.count, rows):
            yield self.read(start, start + rows)

    def texts(self) -> Iterator[Texts]:
        """All the values of a topic of text or bytes. No block is empty."""
        with self.blob_path.open("rb") as file:
            for block in self.blocks():
                cuts = np.flatnonzero(np.diff(block["end"] // BLOCK_BYTES)) + 1
                for part in np.split(block, cuts):
                    edges = np.concatenate([[0], part["end"] - file.tell()])
                    yield Texts(part["stamp"], edges, file.read(edges[-1]))

    def blobs(self) -> Iterator[tuple[int, bytes]]:
        """The (stamp, value) pairs of a topic of text or bytes."""
        for stamps, edges, data in self.texts():
            for stamp, (start, end) in zip(stamps.tolist(), pairwise(edges.tolist()), strict=True):
                yield stamp, data[start:end]
