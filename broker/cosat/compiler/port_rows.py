"""The rows through which a step, the stepping loop and Python share the values of ports."""

from typing import Any

import numpy as np

MAX_DIMENSIONS = 8


def row(*integers: str, **others: object) -> np.dtype[np.void]:
    """The type of a table's rows: integer columns by name, and others with their type."""
    return np.dtype([*((name, np.int64) for name in integers), *others.items()])


def column_offset(row_type: Any, name: str) -> int:
    """How many bytes into a row a column lies."""
    _, offset = row_type.fields[name]
    return int(offset)


INPUT = row(
    "address",  # of the value. With every_sample: of a stamp in seconds and a value, for each
    "has_value",
    "stamp",  # in nanoseconds, or -1
    "count",  # of the samples, with every_sample
    "capacity",  # for samples with every_sample, and otherwise 0
    "size",  # of one value, in bytes
    "default",  # its address, or 0
    "is_required",
    "is_float",
    "first_link",
    "stop_link",
    shape=(np.int64, MAX_DIMENSIONS),
)

OUTPUT = row(
    "address",  # of the value that the step is setting
    "is_set",
    "size",  # of one value, in bytes
    "is_float",
    "allows_nan",
    "history",  # the address of the records (stamp, value) that it has published. 0 if unused
    "count",  # of those records
    "capacity",
    "taken",  # how many of them Python has taken to record or to send
    "first_needed",  # the first that anyone still needs, while room is being made
    shape=(np.int64, MAX_DIMENSIONS),
)
