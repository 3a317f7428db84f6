"""What the schedule hands out, and what it gets back. Times are in nanoseconds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cosat.values import Block

# These are plain tuples, because they arrive from the wire as lists and are unpacked as they are.
Sample = tuple[int, bytes]
"""A stamp and a value."""
Step = tuple[int, int, list[Any]]
"""Start, end, and for each term of each feed a Sample, None, or a list of every new Sample."""
Outputs = Sequence[bytes | None]
"""For each output of a federate, its value, or None if the step did not publish it."""
Publication = tuple[int, int, Outputs]
"""A federate's place, a stamp and the outputs to record."""


class Grant(NamedTuple):
    """Steps that one federate may take, each with all that it sees."""

    place: int
    number: int
    """The number of the first step. The others follow on."""
    steps: list[Step]


class LoopGrant(NamedTuple):
    """Permission for a process's stepping loop to go as far as it can."""

    loop: int
    limits: list[int]
    """For each federate of the loop, the latest time at which a step may end."""
    known: dict[str, int]
    """The next stamp of each outside federate that publishes to the loop."""
    samples: dict[str, list[Block]]
    """By topic, what those federates have published since the last grant."""
