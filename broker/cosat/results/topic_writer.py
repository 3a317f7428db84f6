"""Writing a run's topics, in the files that `store` describes."""

import threading
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from cosat.federate import Port
from cosat.results.store import CHECKED, Records, topic_path
from cosat.scenario.plan import Plan
from cosat.values import NUMERIC, Block

WAITING_BYTES = 16_000_000  # in memory, of all topics together
_PART_BYTES = 500_000
_PAIR_BYTES = 130  # what Python needs to hold a (stamp, value) pair, apart from the value


class TopicWriter:
    """Writes the topics of a run. Small blocks gather in memory, and large ones go straight out."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        topics = plan.topics
        self._files = _open_files(folder, plan)
        self._pending: list[Any] = [
            bytearray() if port.dtype in NUMERIC else [] for port in topics.values()
        ]
        self._text_sizes = [0] * len(topics)
        self._limit = WAITING_BYTES // max(64, len(topics))  # for each topic
        self._writing = threading.Lock()
        self.wanted = [bool(files) for files in self._files]
        """For each topic, whether it is written. Blocks of the others are dropped."""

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
                for file in self._files[topic]:
                    file.append(block)
        except BaseException:  # after Ctrl-C or a full disk, a flush can still save the block
            self._pending[topic] += block
            raise

    def _write_pending(self, topic: int) -> None:
        with self._writing:
            waiting = self._pending[topic][:]  # a copy, as another thread may be adding to it
            if waiting:
                for file in self._files[topic]:
                    file.append(waiting)
                del self._pending[topic][: len(waiting)]
                self._text_sizes[topic] = 0


def _open_files(folder: Path, plan: Plan) -> list[list["_NumberFile | _TextFile"]]:
    """Each topic's file in the recording, and one for the checks if that one skips samples."""
    checked = plan.checked
    files = []
    for topic, port in plan.topics.items():
        own = []
        every = plan.recorded.get(topic)
        if every is not None:
            own.append(_open(topic_path(folder, topic), port, every))
        if every != 0 and topic in checked:
            own.append(_open(topic_path(folder / CHECKED, topic), port, 0))
        files.append(own)
    return files


def _open(path: Path, port: Port, every: int) -> "_NumberFile | _TextFile":
    return _NumberFile(path, port, every) if port.dtype in NUMERIC else _TextFile(path)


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
        """Make these the last records of the file, from the index `start` on.

        A large block goes in parts, so that a full disk keeps as much as it can.
        """
        rows = max(1, _PART_BYTES // records.itemsize)
        with self._path.open("r+b") as file:
            for first in range(0, len(records), rows):
                part = records[first : first + rows]
                file.seek(self._header_size + (start + first) * records.itemsize)
                file.write(part.view(np.uint8).data)
                file.seek(0)  # this flushes, and raises if the records did not fit
                self._write_header(file, start + first + len(part))

    def _write_header(self, file: BinaryIO, count: int) -> None:
        header = {"descr": self._description, "fortran_order": False, "shape": (count,)}
        npy.write_array_header_1_0(file, header)


class _NumberFile:
    """A topic of numbers. With `every`, it keeps the last sample in (k every, (k + 1) every].

    The value held at each multiple of `every` is then the true one, and so is the final value.
    The newest sample is always in the file, until a later one of its interval takes its place.
    """

    def __init__(self, path: Path, port: Port, every: int) -> None:
        self._dtype = np.dtype([("stamp", "<i8"), ("value", NUMERIC[port.dtype], port.shape)])
        self._file = _RecordFile(path, self._dtype)
        self._every = every
        self._progress = (0, -1)  # records and last stamp, set in one move because of Ctrl-C

    def append(self, block: Any) -> None:
        """Safe to repeat after Ctrl-C or a full disk: what is in the file already is skipped."""
        start, last = self._progress
        records = np.frombuffer(block, self._dtype)
        if records["stamp"][0] <= last:
            records = records[records["stamp"] > last]
        if not len(records):
            return
        if self._every:
            intervals = (records["stamp"] - 1) // self._every
            records = records[np.append(intervals[:-1] != intervals[1:], True)]
            if start and intervals[0] == (last - 1) // self._every:
                start -= 1
        self._file.write(start, records)
        self._progress = (start + len(records), int(records["stamp"][-1]))


class _TextFile:
    """A topic of text or bytes: its records, and the .bin file that they point into."""

    _DTYPE = np.dtype([("stamp", "<i8"), ("end", "<i8")])

    def __init__(self, path: Path) -> None:
        self._blob = path.with_suffix(".bin")
        self._file = _RecordFile(path, self._DTYPE)
        self._blob.write_bytes(b"")
        self._progress = (0, 0, -1)  # records, bytes in the blob and last stamp

    def append(self, block: Any) -> None:
        """Safe to repeat after Ctrl-C or a full disk, as `_NumberFile.append` is."""
        count, size, last = self._progress
        stamps = [stamp for stamp, _ in block if stamp > last]
        if not stamps:
            return
        texts = [text for _, text in block[-len(stamps) :]]
        records = np.empty(len(stamps), self._DTYPE)
        records["stamp"] = stamps
        records["end"] = size + np.cumsum([len(text) for text in texts])
        with self._blob.open("r+b") as file:
            file.seek(size)
            file.writelines(texts)
        self._file.write(count, records)
        self._progress = (count + len(records), int(records["end"][-1]), stamps[-1])
