"""The keys of a scenario file. These models both check a file and generate its JSON Schema."""

import re
import shlex
from datetime import datetime
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    SkipValidation,
    StrictBool,
    StrictInt,
    model_validator,
)

from cosat import units
from cosat.dates import read_date

Mode = Literal["gauss-seidel", "jacobi"]

MAX_TIME = 2**63 - 1  # nanoseconds: 292 years
MAX_STEPS = 10**12  # of one federate
MAX_FEDERATES = 2000
MAX_CASES = 10**7
MAX_COMMAND = 100_000  # characters. Splitting them into words is not linear


def check_name(name: str) -> str:
    """Give a name back, or raise ValueError if it is not safe in a file name and in a topic."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]{0,59}", name):
        raise ValueError(f'"{name!s:.80}" is not a name: use up to 60 letters, digits, _ and -')
    return name


def _quantity(value: Any) -> float | str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError('should be a number, or text with a unit such as "10 ms"')
    units.split(str(value))
    return value


def _span(value: Any) -> int:
    span = units.nanoseconds(_quantity(value))
    if not 0 <= span <= MAX_TIME:
        raise ValueError(f"should be between 0 and 292 years, not {value}")
    return span


def _step(value: Any) -> Fraction:
    step = units.period(_quantity(value))
    if not 1 <= step <= MAX_TIME:
        raise ValueError(f"should be between 1 ns and 292 years, not {value}")
    return step.limit_denominator(2**60)  # so that the stepping loop's integers can hold it


def _duration(value: Any) -> int:
    duration = _span(value)
    if not duration:
        raise ValueError(f"should be 1 ns or more, not {value}")
    return duration


def read_epoch(value: Any) -> datetime:
    """The date that a text gives. Raises ValueError for any other value."""
    if not isinstance(value, str):
        raise ValueError(f'should be a date like "2026-03-29T04:00:00Z", not {value!r}')
    return read_date(value)


Name = Annotated[str, AfterValidator(check_name)]
Quantity = Annotated[float | str, PlainValidator(_quantity, json_schema_input_type=float | str)]
Span = Annotated[int, PlainValidator(_span, json_schema_input_type=float | str)]
Duration = Annotated[int, PlainValidator(_duration, json_schema_input_type=float | str)]
Step = Annotated[Fraction, PlainValidator(_step, json_schema_input_type=float | str)]
Epoch = Annotated[datetime, PlainValidator(read_epoch, json_schema_input_type=str)]


class Section(BaseModel):
    """An object in a scenario file. Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True
    )


class Subscription(Section):
    """What feeds one input."""

    topic: str | None = None
    """federate/output"""
    sum: Annotated[list[str], Field(min_length=1)] | None = None
    """Topics to add up, in place of one topic."""
    default: Any = None
    """What the input reads while it has no value."""
    delay: Span = 0
    """How much later than usual values are seen."""
    max_age: Span | None = None
    """A value older than this counts as absent."""
    averaged: bool | None = None
    """Read the mean over the step, so that an integral such as an impulse is conserved."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.topic is None) == (self.sum is None):
            raise ValueError('give either "topic" or "sum"')
        return self


Label = StrictBool | StrictInt | str


class Limits(Section):
    """A range for the norm of a topic or for one of its components, or else its value."""

    topic: str
    """federate/output"""
    component: StrictInt | Literal["x", "y", "z"] | list[StrictInt] | None = None
    """Measure this one, with its sign. They count from 0, and a scalar has only that."""
    below: Quantity | None = None
    above: Quantity | None = None
    equals: Label | Annotated[list[Label], Field(min_length=1)] | None = None
    """In place of limits: the text, integer or boolean that it is, or a list to choose from."""

    @model_validator(mode="after")
    def _has_one_kind_of_limit(self) -> Self:
        if self.equals is not None and (self.below, self.above) != (None, None):
            raise ValueError('"equals" does not go with "below" or "above"')
        return self


class Check(Limits):
    """A requirement on a topic, or on its difference or angle to another."""

    name: str | None = None
    minus: str | None = None
    """Measure the difference from this topic."""
    angle_to: str | None = None
    """Measure the angle to this topic. Both are 3-vectors, or both are quaternions."""
    after: Span | None = None
    """Leave out earlier samples."""
    before: Span | None = None
    """Leave out later samples."""
    condition: Limits | str | None = Field(None, alias="while")
    """Count a sample only while this topic is true or non-zero, or as the object says."""
    when: Literal["always", "finally"] = "always"
    """Judge every sample, or only the last."""
    settles_by: Span | None = None
    """Measure the time from which it stays within the limits. That is to be this or earlier."""
    statistic: Literal["rms", "mean"] | None = None
    """Judge this, of all the samples."""
    percentile: Annotated[float, Field(ge=0, le=100)] | None = None
    """Judge this percentile of the samples."""

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if self.below is None and self.above is None and self.equals is None:
            raise ValueError('a check needs "below" or "above", or else "equals"')
        if self.after is not None and self.before is not None and self.after > self.before:
            raise ValueError('"after" is later than "before", which leaves no time to check')
        given = {key for key, value in self if value is not None and value != "always"}
        for rivals in (
            ("when", "settles_by", "statistic", "percentile"),
            ("angle_to", "minus", "equals"),
            ("angle_to", "component"),
            ("equals", "statistic", "percentile"),
        ):
            both = [key for key in rivals if key in given]
            if len(both) > 1:
                raise ValueError(f'"{both[0]}" does not go with "{both[1]}"')
        return self

    def topics(self) -> list[str]:
        """The names of all the topics that the check reads."""
        condition = self.condition.topic if isinstance(self.condition, Limits) else self.condition
        return [topic for topic in (self.topic, self.minus, self.angle_to, condition) if topic]


class Record(Section):
    """Topics to record, and at most how often."""

    topics: list[str] | str | None = None
    """Federates, or topics in which * stands for anything. By default, all."""
    every: Step | None = None
    """Keep the last sample of each such interval. Flags, text and bytes keep every sample."""


class Event(Section):
    """A change to a federate's parameters, from its first step that starts at or after a time."""

    at: Span
    federate: str
    params: Annotated[dict[str, Any], Field(min_length=1)]
    name: str | None = None
    """For the report."""


class Iteration(Section):
    """A group of federates that repeats each step until the values that they exchange agree."""

    federates: Annotated[list[str], Field(min_length=1)]
    """Neighbours in the list, with one step."""
    tolerance: Annotated[float, Field(ge=0, lt=1)] = 1e-9
    """The largest change that counts as none: absolute, and relative for values above 1."""
    max_iterations: Annotated[int, Field(ge=2, le=100_000)] = 50
    order: Mode | None = None
    """Of the tries within the group. By default, the scenario's mode."""


class Port(Section):
    """A port of a program that has no model."""

    shape: list[int] | int = []
    unit: str | None = None
    frame: str | None = None
    default: Any = None
    """What an input reads while it has no value. null makes it optional."""
    dtype: Literal["float", "int", "bool", "str", "bytes"] = "float"
    allow_nan: bool = False
    every_sample: bool = False
    doc: str = ""


def _command(value: Any) -> tuple[str, ...]:
    if isinstance(value, str) and len(value) > MAX_COMMAND:
        raise ValueError(f"it is over the limit of {MAX_COMMAND:,} characters. Give a list")
    words = shlex.split(value) if isinstance(value, str) else value
    if not isinstance(words, list) or not words or not all(isinstance(w, str) for w in words):
        raise ValueError('should be like "python pilot.py", or a list of its words')
    return tuple(words)


Command = Annotated[
    tuple[str, ...], PlainValidator(_command, json_schema_input_type=str | list[str])
]


class Federate(Section):
    """One federate. Its place in the list sets the timing."""

    name: Name
    model: str | None = None
    """A registered name, package.module:Class or file.py:Class."""
    command: Command | None = None
    """In place of a model, a program to start. With neither, the federate is started by hand."""
    inputs: dict[str, Port] | None = None
    """The inputs of a federate that has no model."""
    outputs: dict[str, Port] | None = None
    """The outputs of a federate that has no model."""
    step: Step | None = None
    """A time, or a rate such as "3 Hz"."""
    params: dict[str, Any] = {}
    subscriptions: dict[str, SkipValidation[Subscription | str | None]] = {}
    """For each input, its topic. null drops a subscription that was inherited."""
    process: str | None = None
    """Federates with the same label share a process."""
    intended: list[str] = []
    """Parameters and outputs that are meant as they are, and so get no warning."""
    before: str | None = None
    """With "extends": put this federate just before the one named."""
    after: str | None = None
    """With "extends": put this federate just after the one named."""
    remove: bool = False
    """With "extends": drop the inherited federate of this name."""


class Dispersion(Section):
    """How one parameter varies. Give one of these."""

    grid: Annotated[list[Any], Field(min_length=1)] | None = None
    """Values that are each tried, with every value of every other grid."""
    choice: Annotated[list[Any], Field(min_length=1)] | None = None
    """Values of which one is drawn."""
    uniform: tuple[Any, Any] | None = None
    """The least and the greatest: numbers, quantities, vectors or dates."""
    normal: tuple[Any, Any] | None = None
    """The mean and the standard deviation. Components are drawn independently."""
    direction: Any = None
    """A vector in any direction, of this length, or of one between two."""
    attitude: Literal["any"] | None = None
    """A quaternion, uniform over all attitudes."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError(f"give exactly one of: {', '.join(type(self).model_fields)}")
        return self


class Sweep(Section):
    """A campaign, for `cosat sweep`. `cosat run` ignores it."""

    vary: dict[str, Dispersion] = {}
    """By "federate.parameter", or "epoch"."""
    cases: Annotated[int, Field(ge=1, le=MAX_CASES)] | None = None
    """For each point of the grids. By default 100, or 1 if there are only grids."""
    sampling: Literal["random", "sobol"] = "random"
    pass_rate: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of the cases that must pass."""


class Scenario(Section):
    """A cosat scenario."""

    schema_address: str | None = Field(None, alias="$schema")
    extends: str | None = None
    """A scenario to start from: a path, or the name of a shipped one."""
    name: str | None = None
    description: str = ""
    epoch: Epoch | None = None
    """The UTC date of t = 0."""
    duration: Duration | None = None
    step: Step | None = None
    """The step of every federate that gives none: a time, or a rate such as "3 Hz"."""
    mode: Mode = "gauss-seidel"
    seed: Annotated[int, Field(ge=0, lt=2**64)] = 0
    federates: list[SkipValidation[Federate]] = []
    checks: list[SkipValidation[Check]] = []
    """With "extends", these replace the inherited checks."""
    events: list[SkipValidation[Event]] = []
    """With "extends", these replace the inherited events."""
    iterate: list[SkipValidation[Iteration]] = []
    """With "extends", these replace the inherited groups."""
    record: SkipValidation[list[Record | str] | Record | str | None] = None
    """What to record: a rule or a pattern, or a list of which the last that matches counts."""
    sweep: Sweep | None = None


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file, for editors."""
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **Scenario.model_json_schema(),
    }
