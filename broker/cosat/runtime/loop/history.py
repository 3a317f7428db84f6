"""Python's side of a topic's history in the loop."""

import struct
from typing import Any

from cosat import values
from cosat.compiler.kinds import WORD
from cosat.compiler.text_table import TextTable
from cosat.federate import Port
from cosat.runtime.loop.tables import column
from cosat.values import Block

_TEXT_RECORD = struct.Struct("<qq")


class History:
    """The newest records of one topic. The loop adds to those of its own federates."""

    def __init__(self, table: Any, index: int, port: Port, capacity: int, texts: TextTable) -> None:
        self.index = index
        """The index of the topic's row in the table of outputs."""
        self.port = port
        self._row = table[index]
        self._texts = texts
        self._counts = column(table, "count")
        self._taken = column(table, "taken")
        self._is_numeric = port.dtype in values.NUMERIC
        self.record_size = WORD + int(self._row["size"])
        self._records = memoryview(b"")
        self._resize(capacity)

    def take(self) -> Block | None:
        """Give what has been published since the last call, or None if there is nothing."""
        taken = self._taken[self.index]
        count = self._counts[self.index]
        if taken == count:
            return None
        self._taken[self.index] = count
        records = self._records[taken * self.record_size : count * self.record_size]
        if self._is_numeric:
            return records.tobytes()
        pairs = _TEXT_RECORD.iter_unpack(records)
        return [(stamp, self._texts.encoded(number)) for stamp, number in pairs]

    def add(self, block: Block) -> bool:
        """Append what another process has published. False, with nothing done, if it is full."""
        start = self._counts[self.index] * self.record_size
        size = len(block) if self._is_numeric else len(block) * self.record_size
        if start + size > len(self._records):
            return False
        if not isinstance(block, bytes):
            words = ((stamp, self._texts.word_for(self.port.dtype, data)) for stamp, data in block)
            block = b"".join(stamp.to_bytes(WORD, "little") + word for stamp, word in words)
        self._records[start : start + size] = block
        count = (start + size) // self.record_size
        self._counts[self.index] = count
        self._taken[self.index] = count
        return True

    def clear(self) -> None:
        """Drop every record."""
        self._counts[self.index] = 0
        self._taken[self.index] = 0

    def grow(self) -> None:
        """Double the room for records."""
        self._resize(2 * int(self._row["capacity"]))

    def is_crowded(self) -> bool:
        """Whether more than half of the room is in use."""
        count: int = self._counts[self.index]
        return 2 * count * self.record_size > len(self._records)

    def text_numbers(self) -> list[int]:
        """Give the numbers of the texts or bytes that the records hold."""
        if self._is_numeric:
            return []
        records = self._records[: self._counts[self.index] * self.record_size]
        return [number for _, number in _TEXT_RECORD.iter_unpack(records)]

    def _resize(self, capacity: int) -> None:
        memory = bytearray(capacity * self.record_size)
        memory[: len(self._records)] = self._records
        self._records = memoryview(memory)
        self._row["history"] = values.address_of(memory)
        self._row["capacity"] = capacity
