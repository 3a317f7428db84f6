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
    """The ports of a federate without a model, if the scenario gives them."""
    step: Fraction
    process: str | None
    subscriptions: Mapping[str, schema.Subscription | None]
    """By input. A subscription that could not be read is None."""
    place: Place

    @property
    def folder(self) -> Path:
        """The folder of the file that gives the federate's model or its command."""
        key = "model" if self.model else "command"
        return (self.place / key).origin.folder


class Event(NamedTuple):
    """A change to a federate's parameters. The new values are in the document, at `place`."""

    at: int
    federate: str
    label: str
    place: Place


class Group(NamedTuple):
    """Federates that iterate each step together."""

    places: range
    """The members' indices in the list of federates."""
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
    """A scenario as it was read, before any model is loaded."""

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
        """The names of the federates that are in a group that iterates."""
        return {self.entries[place].name for group in self.groups for place in group.places}

    def processes(self, shared: Collection[str] = ()) -> list[list[Entry]]:
        """The entries, grouped by the process that runs them.

        Those with the same "process" label share one. So do those in `shared` that have no label.
        """
        groups: dict[object, list[Entry]] = {}
        for index, entry in enumerate(self.entries):
            unlabelled = None if entry.name in shared else index
            groups.setdefault(entry.process or unlabelled, []).append(entry)
        return list(groups.values())


class Term(NamedTuple):
    """One topic that feeds an input, and the conversion into the input's unit."""

    topic: str
    dtype: str
    scale: float
    offset: float
    hold: int | None = None
    """If the topic is averaged over each step: the longest that one of its values lasts."""

    @property
    def federate(self) -> str:
        """The name of the federate that publishes the topic."""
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
        """About how many bytes one step reads and writes. This only sizes buffers."""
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
    """The index of the one number to measure, counted in row order."""
    is_signed: bool = True
    minus: Term | None = None
    angle_to: str | None = None
    equals: tuple[Any, ...] | None = None
    """Values to compare with. The measure is then 1 for a match, and otherwise 0."""


@dataclass(frozen=True)
class Check:
    """A requirement that is bound to its topics and ready to be judged."""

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
    """A valid scenario, with its federates wired and its checks bound to topics."""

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
        """The port of every topic, in the order of the federates and their outputs."""
        return {
            f"{federate.name}/{output}": port
            for federate in self.federates
            for output, port in federate.outputs.items()
        }
