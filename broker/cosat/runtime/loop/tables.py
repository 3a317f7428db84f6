"""The tables that describe a process's federates to the loop. Times are in nanoseconds."""

from enum import IntEnum
from typing import Any

import numpy as np

from cosat.compiler.port_rows import row

NEVER = 2**63 - 1

FEDERATE = row(
    "start",  # of its next step
    "end",  # of its next step, and so its next stamp. Another process's federate has only this
    "place",  # in the scenario's list
    "limit",  # it takes no step that ends later
    "steps",  # how many it has completed, with `initialize`
    "whole",  # its step is whole + numerator / denominator
    "numerator",
    "denominator",
    "remainder",  # what rounding has left over, in halves of 1 / denominator
    "event",  # the time of its next event
    "code",  # the address of its compiled step, or 0 for a step in Python
    "state",  # the address of that step's state
    "first_input",
    "stop_input",
    "first_link",
    "stop_link",
    "first_output",
    "stop_output",
    "initializing",  # wall time spent
    "computing",
)

LINK = row(
    "publisher",  # the row of a federate
    "output",  # the row of its topic
    "delay",
    "max_age",
    "hold",  # if the topic is averaged over each step, the longest that a value lasts. Otherwise 0
    "is_before",  # whether the publisher is listed before the subscriber
    "sees_end",  # whether the subscriber's steps see up to their end
    "bound",  # the newest stamp that the subscriber's next step may see
    "visible",  # how many records of the topic's history are stamped up to the bound
    "read",  # how many of those earlier steps are done with, or -1 if only the newest is needed
    "converts_from",  # a Conversion
    scale=np.float64,
    offset=np.float64,
)

CONTROL = row(
    "command",
    "status",
    "federate",  # the row of the one whose turn it is
    "port",  # the row that a status is about
    "exception",  # the address of what a compiled step has raised
    "marker",  # the address at which to keep the place and the start of the step under way
    "own_count",  # of this process's federates, whose rows come first
    "duration",
    "horizon",  # this sweep takes the steps that end by then
    "has_moved",  # whether it has taken one
    "is_full",  # whether a history has no room for another record
    "time_slice",
    "deadline",  # in wall time
    "last_clock",
    t=np.float64,  # of the step under way, in seconds
    dt=np.float64,
)


def column(table: Any, name: str) -> Any:
    """A view of one column, several times quicker than NumPy's for reaching single numbers."""
    return memoryview(table[name])


class Command(IntEnum):
    """What Python asks of the loop."""

    START = 0
    COMPLETE = 1
    """Python has taken the step."""
    CONTINUE = 2
    MAKE_ROOM = 3


class Status(IntEnum):
    """Why the loop has handed back."""

    PYTHON_STEP = 0
    PAUSED = 1
    """No step can be taken, a history is full, or the time slice is over."""
    EVENT = 2
    TOO_MANY_SAMPLES = 3
    NO_VALUE = 4
    NOT_FINITE = 5
    RAISED = 6
    GOING_ON = 7
    """Never handed back."""


class Conversion(IntEnum):
    """What a topic's numbers are, where they must be scaled or made floats."""

    NONE = 0
    FLOAT = 1
    INT = 2
    BOOL = 3
