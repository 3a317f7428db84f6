"""What the schedule hands out, and what it gets back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cosat.values import Block

Sample = tuple[int, bytes]
"""A stamp and a value."""
Step = tuple[int, int, list[Any]]
"""Start, end, and for each term of each feed a Sample, None, or a list of every new Sample."""
Outputs = Sequence[bytes | None]
Publication = tuple[int, int, Outputs]
"""A place, a stamp and the outputs to record."""


class Grant(NamedTuple):
    """Steps for one federate, each with all that it sees."""

    place: int
    number: int
    """Of the first step; the others follow on."""
    steps: list[Step]


class LoopGrant(NamedTuple):
    """Leave for a process's stepping loop to go as far as it can."""

    loop: int
    limits: list[int]
    """For each of its federates: no step that ends later is to be taken."""
    known: dict[str, int]
    """The next stamp of each outside federate that publishes to it."""
    samples: dict[str, list[Block]]
    """By topic, what those have published since the last grant."""
