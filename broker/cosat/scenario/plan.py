"""What a scenario becomes: a Scenario once read, and a Plan once its federates' ports are known.

Times are integer nanoseconds from the epoch.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, NamedTuple

from cosat import values
from cosat.federate import Port
from cosat.scenario import schema
from cosat.scenario.problems import Place, Problems


class Interface(NamedTuple):
    """The ports that a federate registers."""

    inputs: Mapping[str, Port]
    outputs: Mapping[str, Port]


@dataclass(frozen=True)
class Entry:
    """A federate as the scenario lists it."""

    name: str
    model: str | None
    command: tuple[str, ...] | None
    """With neither a model nor a command, the federate is started by hand."""
    ports: Interface | None
    """If the scenario gives them."""
    step: Fraction
    process: str | None
    subscriptions: Mapping[str, schema.Subscription | None]
    """None for one that could not be read."""
    place: Place

    @property
    def folder(self) -> Path:
        """That of the file which gives its model or its command."""
        return (self.place / ("model" if self.model else "command")).origin.folder


class Event(NamedTuple):
    at: int
    federate: str
    label: str
    place: Place


class Group(NamedTuple):
    """Federates that iterate each step together."""

    places: range
    order: schema.Mode
    tolerance: float
    max_iterations: int


class RecordRule(NamedTuple):
    """Topics to record, and the interval to thin them to. 0 keeps every sample."""

    pattern: str
    every: int
    place: Place


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str
    epoch: datetime | None
    duration: int
    mode: schema.Mode
    seed: int
    entries: tuple[Entry, ...]
    checks: tuple[tuple[schema.Check, Place], ...]
    events: tuple[Event, ...]
    """In order of time, and then as listed."""
    groups: tuple[Group, ...]
    record: tuple[RecordRule, ...] | None
    """None records everything."""
    sweep: tuple[schema.Sweep, Place]
    document: Mapping[str, Any]
    """The file with `extends` and overrides applied."""
    files: tuple[Path, ...]
    """The scenario's own file, then those that it extends."""
    fingerprint: Mapping[str, str]
    problems: Problems

    def iterated(self) -> set[str]:
        return {self.entries[place].name for group in self.groups for place in group.places}

    def processes(self, shared: Collection[str] = ()) -> list[list[Entry]]:
        """Who runs with whom: those with one label, and those of `shared` that have none."""
        groups: dict[object, list[Entry]] = {}
        for place, entry in enumerate(self.entries):
            unlabelled = -1 if entry.name in shared else place
            groups.setdefault(entry.process or unlabelled, []).append(entry)
        return list(groups.values())


class Term(NamedTuple):
    """One topic that feeds an input, and the conversion into the input's unit."""

    topic: str
    dtype: str
    scale: float
    offset: float

    @property
    def federate(self) -> str:
        return self.topic.partition("/")[0]


class Feed(NamedTuple):
    """How one input gets its value: the sum of its terms, or else its default."""

    terms: tuple[Term, ...]
    default: bytes | None
    required: bool
    delay: int
    max_age: int | None


@dataclass(frozen=True)
class Wired:
    """A federate with a feed for each of its inputs."""

    name: str
    model: str
    step: Fraction
    inputs: Mapping[str, Port]
    outputs: Mapping[str, Port]
    feeds: Mapping[str, Feed]

    @property
    def bytes_per_step(self) -> int:
        """About how much one step reads and writes. It sizes buffers and nothing else."""
        ports = [*self.inputs.values(), *self.outputs.values()]
        return 1 + sum(map(values.usual_size, ports))


@dataclass(frozen=True)
class Range:
    """Open limits, in the unit of what is measured."""

    above: float | None
    below: float | None


@dataclass(frozen=True)
class Measure:
    """One number for each sample of a topic. With nothing else given, its norm."""

    topic: str
    component: int | None = None
    """In row order."""
    is_signed: bool = True
    minus: Term | None = None
    angle_to: str | None = None
    equals: tuple[Any, ...] | None = None
    """The measure is then 1 or 0."""


@dataclass(frozen=True)
class Check:
    name: str
    statement: str
    measure: Measure
    limits: Range
    after: int
    before: int
    when: Literal["always", "finally"]
    settles_by: int | None
    statistic: Literal["rms", "mean"] | float | None
    """A number is a percentile."""
    condition: tuple[Measure, Range] | None
    unit: str | None
    """The unit in which the user wrote the limit, and so the one to report in."""
    to_unit: tuple[float, float]
    """Scale and offset from the measured unit to that one."""


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    federates: tuple[Wired, ...]
    checks: tuple[Check, ...]
    recorded: Mapping[str, int]
    """The topics of the recording, each with the interval that it is thinned to, or with 0."""

    @property
    def checked(self) -> set[str]:
        """The topics that checks read. Every sample of these is needed, whatever is recorded."""
        return {topic for check, _ in self.scenario.checks for topic in check.topics()}

    @property
    def topics(self) -> dict[str, Port]:
        return {
            f"{federate.name}/{output}": port
            for federate in self.federates
            for output, port in federate.outputs.items()
        }
