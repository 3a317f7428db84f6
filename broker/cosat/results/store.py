"""Topics on disk.

A topic is one .npy file of records (stamp, value), with stamps in int64 nanoseconds. Text and
bytes have records (stamp, end) instead, where `end` is an offset into a .bin file alongside.
Records are written before the header that counts them, so a file is valid at every moment.
"""

import threading
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from cosat.federate import Port
from cosat.scenario.plan import Plan
from cosat.values import NUMERIC

Records = NDArray[Any]

BLOCK_BYTES = 1_000_000


def topic_path(folder: Path, topic: str) -> Path:
    return folder / "topics" / f"{topic}.npy"


class Recorder:
    """Gathers steps in memory and writes them in blocks."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self._files = [
            [
                _TopicFile(topic_path(folder, f"{federate.name}/{output}"), port)
                for output, port in federate.outputs.items()
            ]
            for federate in plan.federates
        ]
        self._writing = threading.Lock()  # `flush` may come from another thread
        # For each federate, flat: a stamp, that step's outputs, the next stamp, and so on.
        # A list for each step would keep the garbage collector busy.
        self._pending: list[list[Any]] = [[] for _ in plan.federates]
        self._limits = [
            BLOCK_BYTES // federate.bytes_per_step * (1 + len(federate.outputs))
            for federate in plan.federates
        ]

    def record(self, place: int, stamp: int, outputs: Sequence[bytes | None]) -> None:
        pending = self._pending[place]
        pending += (stamp, *outputs)  # in one move, as Ctrl-C may come between two
        if len(pending) > self._limits[place]:
            self._write(place)

    def flush(self) -> None:
        for place in range(len(self._pending)):
            self._write(place)

    def _write(self, place: int) -> None:
        with self._writing:
            files, pending = self._files[place], self._pending[place][:]
            stamps, width = pending[:: 1 + len(files)], 1 + len(files)
            for column, file in enumerate(files if pending else (), 1):
                file.append(stamps, pending[column::width])
            del self._pending[place][: len(pending)]


class _TopicFile:
    def __init__(self, path: Path, port: Port) -> None:
        self._path = path
        self._blob = None if port.dtype in NUMERIC else path.with_suffix(".bin")
        value = ("end", "<i8", ()) if self._blob else ("value", NUMERIC[port.dtype], port.shape)
        self._dtype = np.dtype([("stamp", "<i8"), value])
        self._progress = (0, 0, -1)  # records, bytes in the blob, last stamp
        path.parent.mkdir(parents=True, exist_ok=True)
        if self._blob:
            self._blob.touch()
        with path.open("wb") as file:
            self._write_header(file, 0)
            self._header_size = file.tell()  # NumPy pads it so that the count can grow in place

    def append(self, stamps: Sequence[int], column: Sequence[Any]) -> None:
        """Safe to repeat after Ctrl-C or a full disk: what is in the file already is skipped."""
        count, blob_size, last = self._progress
        if stamps[0] <= last or None in column:
            kept = [i for i, value in enumerate(column) if value is not None and stamps[i] > last]
            if not kept:
                return
            stamps, column = [stamps[i] for i in kept], [column[i] for i in kept]
        records = np.empty(len(stamps), self._dtype)
        records["stamp"] = stamps
        data = b"".join(column)
        if self._blob:
            records["end"] = blob_size + np.cumsum([len(value) for value in column])
            with self._blob.open("r+b") as file:
                file.seek(blob_size)
                blob_size += file.write(data)
        else:
            records["value"] = np.frombuffer(data, self._dtype["value"])
        with self._path.open("r+b") as file:
            file.seek(self._header_size + count * self._dtype.itemsize)
            file.write(records.view(np.uint8).data)
            file.seek(0)  # this flushes, and raises if the records did not fit
            self._write_header(file, count + len(records))
        self._progress = (count + len(records), blob_size, stamps[-1])

    def _write_header(self, file: BinaryIO, count: int) -> None:
        header = {"descr": self._dtype.descr, "fortran_order": False, "shape": (count,)}
        npy.write_array_header_1_0(file, header)


class StoredTopic:
    """Reads a topic, if need be a block at a time, so that memory does not grow with the run."""

    def __init__(self, folder: Path, topic: str) -> None:
        self._path = topic_path(folder, topic)
        with self._path.open("rb") as file:
            npy.read_magic(file)
            (self.count,), _, self._dtype = npy.read_array_header_1_0(file)
            self._offset = file.tell()
        self.is_text = "end" in (self._dtype.names or ())
        """Or bytes."""
        self.is_discrete = self.is_text or self._dtype["value"].base.kind != "f"
        if self._path.stat().st_size < self._offset + self.count * self._dtype.itemsize:
            raise ValueError(f"{self._path} is cut short")

    def read(self, start: int, stop: int) -> Records:
        offset = self._offset + start * self._dtype.itemsize
        return np.fromfile(self._path, self._dtype, min(stop, self.count) - start, offset=offset)

    def whole(self) -> Records:
        """Every record. A large file is mapped, not read."""
        if self.count * self._dtype.itemsize < 64 * BLOCK_BYTES:
            return self.read(0, self.count)
        return np.memmap(self._path, self._dtype, "c", self._offset, (self.count,))

    def blobs(self) -> Iterator[tuple[int, bytes]]:
        """The (stamp, value) pairs of a topic of text or bytes."""
        with self._path.with_suffix(".bin").open("rb") as file:
            for block in self.blocks():
                for stamp, end in block.tolist():
                    yield stamp, file.read(end - file.tell())

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Records]:
        stop = self.count if stop is None else stop
        rows = max(1, BLOCK_BYTES // self._dtype.itemsize)
        for first in range(start, stop, rows):
            yield self.read(first, min(first + rows, stop))

    def held_at(self, stamps: NDArray[np.int64]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """The newest value at or before each of the rising `stamps`, and whether there is one."""
        values = np.zeros(len(stamps), self._dtype["value"])
        known = np.zeros(len(stamps), bool)
        for block in self.blocks(max(0, self._count_to(stamps[0]) - 1), self._count_to(stamps[-1])):
            index = np.searchsorted(block["stamp"], stamps, "right") - 1
            reached = index >= 0
            values[reached] = block["value"][index[reached]]
            known |= reached
        return values, known

    def _count_to(self, stamp: int) -> int:
        return bisect_right(range(self.count), stamp, key=lambda i: self.read(i, i + 1)["stamp"][0])
