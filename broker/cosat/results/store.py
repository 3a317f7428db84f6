"""Topics on disk.

A topic is one .npy file of records (stamp, value), with stamps in int64 nanoseconds. Text and
bytes have records (stamp, end) instead, where `end` is an offset into a .bin file alongside.
Records are written before the header that counts them, so a file is valid at every moment.
"""

import threading
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from cosat.federate import Port
from cosat.scenario.plan import Plan
from cosat.values import NUMERIC, Block, block_of

Records = NDArray[Any]

BLOCK_BYTES = 1_000_000
_PAIR_BYTES = 130  # what Python needs to hold a (stamp, value) pair, apart from the value


def topic_path(folder: Path, topic: str) -> Path:
    return folder / "topics" / f"{topic}.npy"


class Recorder:
    """Writes the topics of a run. Small blocks gather in memory, and large ones go straight out."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        topics = plan.topics
        self._files = [_file_for(topic_path(folder, name), port) for name, port in topics.items()]
        self._pending: list[Any] = [
            bytearray() if port.dtype in NUMERIC else [] for port in topics.values()
        ]
        self._text_sizes = [0] * len(topics)
        self._limit = 16 * BLOCK_BYTES // max(64, len(topics))  # bytes that wait, for each topic
        self._writing = threading.Lock()

    def record(self, topic: int, block: Block) -> None:
        """Add samples to the topic that has this index in `plan.topics`."""
        pending = self._pending[topic]
        if isinstance(block, list):
            pending += block
            self._count_text(topic, block)
        elif len(pending) + len(block) < self._limit:
            pending += block
        else:
            self._write_through(topic, block)

    def flush(self) -> None:
        """Write all that waits in memory. Another thread may call this while one records."""
        for topic in range(len(self._pending)):
            self._write_pending(topic)

    def _count_text(self, topic: int, block: list[tuple[int, bytes]]) -> None:
        size = self._text_sizes[topic]
        for _, value in block:
            size += _PAIR_BYTES + len(value)
        self._text_sizes[topic] = size
        if size >= self._limit:
            self._write_pending(topic)

    def _write_through(self, topic: int, block: bytes) -> None:
        try:
            self._write_pending(topic)
            with self._writing:
                self._files[topic].append(block)
        except BaseException:  # after Ctrl-C or a full disk, a flush can still save the block
            self._pending[topic] += block
            raise

    def _write_pending(self, topic: int) -> None:
        with self._writing:
            waiting = self._pending[topic][:]  # a copy, as another thread may be adding to it
            if waiting:
                self._files[topic].append(waiting)
                del self._pending[topic][: len(waiting)]
                self._text_sizes[topic] = 0


def step_recorder(
    plan: Plan, recorder: Recorder
) -> Callable[[int, int, Sequence[bytes | None]], None]:
    """A function that records one step, given the federate's place, the stamp and the outputs."""
    indexes = count()
    topics = [
        [(next(indexes), port) for port in federate.outputs.values()] for federate in plan.federates
    ]

    def record(place: int, stamp: int, outputs: Sequence[bytes | None]) -> None:
        for (topic, port), value in zip(topics[place], outputs, strict=True):
            if value is not None:
                recorder.record(topic, block_of(port, stamp, value))

    return record


def _file_for(path: Path, port: Port) -> "_NumberFile | _TextFile":
    return _NumberFile(path, port) if port.dtype in NUMERIC else _TextFile(path)


class _RecordFile:
    """A .npy file that grows."""

    def __init__(self, path: Path, dtype: np.dtype[Any]) -> None:
        self._path = path
        self._description = dtype.descr
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            self._write_header(file, 0)
            self._header_size = file.tell()  # NumPy pads it so that the count can grow in place

    def write(self, start: int, records: Records) -> None:
        """Make these the last records of the file, from the index `start` on."""
        with self._path.open("r+b") as file:
            file.seek(self._header_size + start * records.itemsize)
            file.write(records.view(np.uint8).data)
            file.seek(0)  # this flushes, and raises if the records did not fit
            self._write_header(file, start + len(records))

    def _write_header(self, file: BinaryIO, count: int) -> None:
        header = {"descr": self._description, "fortran_order": False, "shape": (count,)}
        npy.write_array_header_1_0(file, header)


class _NumberFile:
    def __init__(self, path: Path, port: Port) -> None:
        self._dtype = np.dtype([("stamp", "<i8"), ("value", NUMERIC[port.dtype], port.shape)])
        self._file = _RecordFile(path, self._dtype)
        self._progress = (0, -1)  # records and last stamp, set in one move because of Ctrl-C

    def append(self, block: Any) -> None:
        """Safe to repeat after Ctrl-C or a full disk: what is in the file already is skipped."""
        count, last = self._progress
        records = np.frombuffer(block, self._dtype)
        if records["stamp"][0] <= last:
            records = records[records["stamp"] > last]
        if len(records):
            self._file.write(count, records)
            self._progress = (count + len(records), int(records["stamp"][-1]))


class _TextFile:
    _DTYPE = np.dtype([("stamp", "<i8"), ("end", "<i8")])

    def __init__(self, path: Path) -> None:
        self._blob = path.with_suffix(".bin")
        self._file = _RecordFile(path, self._DTYPE)
        self._blob.write_bytes(b"")
        self._progress = (0, 0, -1)  # records, bytes in the blob and last stamp

    def append(self, block: Any) -> None:
        """Safe to repeat, as for numbers."""
        count, size, last = self._progress
        stamps = [stamp for stamp, _ in block if stamp > last]
        if not stamps:
            return
        texts = [text for _, text in block[-len(stamps) :]]
        records = np.empty(len(stamps), self._DTYPE)
        records["stamp"] = stamps
        records["end"] = size + np.cumsum([*map(len, texts)])
        with self._blob.open("r+b") as file:
            file.seek(size)
            file.writelines(texts)
        self._file.write(count, records)
        self._progress = (count + len(records), int(records["end"][-1]), stamps[-1])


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
