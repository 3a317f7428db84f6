"""Filling the loop's tables from a process's federates and their wiring."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cosat import values
from cosat.compiler.kinds import WORD
from cosat.compiler.port_rows import INPUT, OUTPUT
from cosat.compiler.text_table import TextTable
from cosat.federate import DTYPES, Port
from cosat.runtime.loop.history import History
from cosat.runtime.loop.tables import CONTROL, FEDERATE, LINK, NEVER, Conversion
from cosat.scenario.plan import Feed, Interface, Term

HISTORY_BYTES = 4_000_000  # for all of a process's topics together
HISTORY_RECORDS = (2, 8192)  # the least and the most that one topic starts with room for

_UNCONNECTED = Feed((), None, False, 0, None)
_CONVERSIONS = {"float": Conversion.FLOAT, "int": Conversion.INT, "bool": Conversion.BOOL}


class Wiring(NamedTuple):
    """One federate as the loop is to step it."""

    name: str
    step: Fraction
    feeds: Mapping[str, Feed]
    interface: Interface
    rows: Interface
    """The ports that get a row, in order. A compiled step may name more than its interface has."""


class Timing(NamedTuple):
    """What the time rule needs to know of the whole run."""

    duration: int
    mode: str
    places: Mapping[str, int]
    """The place in the scenario's list of each federate here, and of each of their publishers."""


class Layout:
    """The tables, and the memory that their rows point to."""

    def __init__(self, wirings: Sequence[Wiring], timing: Timing, texts: TextTable) -> None:
        self._timing = timing
        self.texts = texts
        outside = _outside_topics(wirings)
        names = [wiring.name for wiring in wirings]
        names += [topic.partition("/")[0] for topic in outside]
        self.federate_rows = {name: index for index, name in enumerate(dict.fromkeys(names))}
        feeds = [feed for wiring in wirings for feed in wiring.feeds.values()]

        self.control = np.zeros(1, CONTROL)
        self.federates = np.zeros(len(self.federate_rows), FEDERATE)
        self.inputs = np.zeros(sum(len(wiring.rows.inputs) for wiring in wirings), INPUT)
        self.links = np.zeros(sum(len(feed.terms) for feed in feeds), LINK)
        own_outputs = sum(len(wiring.rows.outputs) for wiring in wirings)
        self.outputs = np.zeros(own_outputs + len(outside), OUTPUT)
        self.input_values: list[bytearray] = []
        self.output_values: list[bytearray] = []
        self.histories: dict[str, History] = {}
        """By topic: this process's own, and then those that it reads from outside."""
        self._defaults: list[bytearray] = []
        self._link_count = 0

        ports = [port for wiring in wirings for port in wiring.interface.outputs.values()]
        record_bytes = sum(WORD + _value_size(port) for port in (*ports, *outside.values()))
        self._capacity = int(np.clip(HISTORY_BYTES // max(1, record_bytes), *HISTORY_RECORDS))
        own = list(zip(wirings, self.federates, strict=False))
        for wiring, row in own:
            self._add_outputs(wiring, row)
        for topic, port in outside.items():
            self._add_output(topic, port)
        for wiring, row in own:
            self._add_clock(wiring, row)
            self._add_inputs(wiring, row)
        self.control["own_count"] = len(wirings)
        self.control["duration"] = timing.duration

    def row_of(self, name: str) -> Any:
        """Give a federate's row in the table of federates."""
        return self.federates[self.federate_rows[name]]

    def tables(self) -> dict[str, Any]:
        """Give the tables by name, as the kernel takes them."""
        names = ("control", "federates", "inputs", "links", "outputs")
        return {name: getattr(self, name) for name in names}

    def make_room_for_samples(self, index: int, count: int) -> None:
        """Let the every_sample input in row `index` hold `count` samples."""
        row = self.inputs[index]
        self.input_values[index] = bytearray(count * (WORD + int(row["size"])))
        row["address"] = values.address_of(self.input_values[index])
        row["capacity"] = count

    def _add_clock(self, wiring: Wiring, row: Any) -> None:
        step = wiring.step
        row["whole"], row["numerator"] = divmod(step.numerator, step.denominator)
        row["denominator"] = step.denominator
        row["remainder"] = step.denominator  # a half, so that cutting off rounds
        row["event"] = 0  # so that the loop asks for the first one
        row["place"] = self._timing.places[wiring.name]

    def _add_outputs(self, wiring: Wiring, row: Any) -> None:
        row["first_output"] = len(self.output_values)
        for name, port in wiring.rows.outputs.items():
            topic = f"{wiring.name}/{name}" if name in wiring.interface.outputs else None
            self._add_output(topic, port)
        row["stop_output"] = len(self.output_values)

    def _add_output(self, topic: str | None, port: Port) -> None:
        index = len(self.output_values)
        row = self.outputs[index]
        self.output_values.append(_new_value(row, port))
        if topic is not None:
            row["is_float"] = port.dtype is float
            row["allows_nan"] = port.allow_nan
            self.histories[topic] = History(self.outputs, index, port, self._capacity, self.texts)

    def _add_inputs(self, wiring: Wiring, row: Any) -> None:
        row["first_input"] = len(self.input_values)
        row["first_link"] = self._link_count
        for name, port in wiring.rows.inputs.items():
            self._add_input(wiring.name, port, wiring.feeds.get(name, _UNCONNECTED))
        row["stop_input"] = len(self.input_values)
        row["stop_link"] = self._link_count

    def _add_input(self, federate: str, port: Port, feed: Feed) -> None:
        index = len(self.input_values)
        row = self.inputs[index]
        self.input_values.append(_new_value(row, port))
        row["is_float"] = port.dtype is float
        row["is_required"] = feed.required
        if feed.default is not None:
            default = feed.default
            if port.dtype not in values.NUMERIC:
                default = self.texts.word_for(port.dtype, default, is_lasting=True)
            self._defaults.append(bytearray(default))
            row["default"] = values.address_of(self._defaults[-1])
        if port.every_sample:
            self.make_room_for_samples(index, 1)
        row["first_link"] = self._link_count
        for term in feed.terms:
            self._add_link(federate, port, feed, term)
        row["stop_link"] = self._link_count

    def _add_link(self, federate: str, port: Port, feed: Feed, term: Term) -> None:
        row = self.links[self._link_count]
        self._link_count += 1
        is_before = self._timing.places[term.federate] < self._timing.places[federate]
        row["publisher"] = self.federate_rows[term.federate]
        row["output"] = self.histories[term.topic].index
        row["delay"] = feed.delay
        row["max_age"] = NEVER if feed.max_age is None else feed.max_age
        row["is_before"] = is_before
        row["sees_end"] = is_before and self._timing.mode == "gauss-seidel"
        row["hold"] = term.hold or 0
        row["read"] = 0 if port.every_sample or term.hold else -1
        if DTYPES[term.dtype] is not port.dtype or term.scale != 1 or term.offset != 0:
            row["converts_from"] = _CONVERSIONS[term.dtype]
            row["scale"] = term.scale
            row["offset"] = term.offset


def _value_size(port: Port) -> int:
    """The bytes in one value of a port. Text and bytes take one word, which stands for them."""
    return values.size(port) or WORD


def _new_value(row: Any, port: Port) -> bytearray:
    """Make the memory for a port's value, and describe it in the port's row."""
    value = bytearray(_value_size(port))
    row["address"] = values.address_of(value)
    row["size"] = len(value)
    row["shape"][: len(port.shape)] = port.shape
    return value


def _outside_topics(wirings: Sequence[Wiring]) -> dict[str, Port]:
    """The topics that these federates read and others publish, each with a port that fits it."""
    own = {wiring.name for wiring in wirings}
    return {
        term.topic: Port(wiring.interface.inputs[name].shape, dtype=DTYPES[term.dtype])
        for wiring in wirings
        for name, feed in wiring.feeds.items()
        for term in feed.terms
        if term.federate not in own
    }
