"""Filling the loop's tables from a process's federates and their wiring."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cosat import values
from cosat.compiler.kinds import WORD
from cosat.compiler.port_rows import INPUT, MAX_DIMENSIONS, OUTPUT
from cosat.compiler.text_table import Texts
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
    """In the scenario's list, of this process's federates and of those that publish to them."""


class Layout:
    """The tables, and the memory that their rows point to."""

    def __init__(self, federates: Sequence[Wiring], timing: Timing, texts: Texts) -> None:
        self._timing, self._texts = timing, texts
        own = [federate.name for federate in federates]
        outside = _outside_topics(federates)
        publishers = dict.fromkeys([*own, *(topic.partition("/")[0] for topic in outside)])
        self.federate_rows = {name: index for index, name in enumerate(publishers)}
        feeds = [feed for federate in federates for feed in federate.feeds.values()]

        self.control = np.zeros(1, CONTROL)
        self.federates = np.zeros(len(publishers), FEDERATE)
        self.inputs = np.zeros(sum(len(federate.rows.inputs) for federate in federates), INPUT)
        self.links = np.zeros(sum(len(feed.terms) for feed in feeds), LINK)
        own_outputs = sum(len(federate.rows.outputs) for federate in federates)
        self.outputs = np.zeros(own_outputs + len(outside), OUTPUT)
        self.input_values: list[bytearray] = []
        self.output_values: list[bytearray] = []
        self.histories: dict[str, History] = {}
        """By topic: this process's own, and then those that it reads from outside."""
        self._defaults: list[bytearray] = []
        self._link_count = 0

        ports = [port for federate in federates for port in federate.interface.outputs.values()]
        record_bytes = sum(WORD + value_size(port) for port in (*ports, *outside.values()))
        self._capacity = int(np.clip(HISTORY_BYTES // max(1, record_bytes), *HISTORY_RECORDS))
        for federate in federates:
            self._add_outputs(federate)
        for topic, port in outside.items():
            self._add_output(topic, port)
        for federate in federates:
            self._add_clock(federate)
            self._add_inputs(federate)
        self.control["own_count"] = len(federates)
        self.control["duration"] = timing.duration

    def tables(self) -> dict[str, Any]:
        """What the kernel gets as its argument."""
        names = ("control", "federates", "inputs", "links", "outputs")
        return {name: getattr(self, name) for name in names}

    def make_room_for_samples(self, index: int, count: int) -> None:
        """Let an every_sample input hold so many."""
        row = self.inputs[index]
        self.input_values[index] = bytearray(count * (WORD + int(row["size"])))
        row["address"] = values.address_of(self.input_values[index])
        row["capacity"] = count

    def _add_clock(self, federate: Wiring) -> None:
        row = self.federates[self.federate_rows[federate.name]]
        row["whole"], row["numerator"] = divmod(federate.step.numerator, federate.step.denominator)
        row["denominator"] = federate.step.denominator
        row["remainder"] = federate.step.denominator  # a half, so that cutting off rounds
        row["event"] = 0  # so that the loop asks for the first one
        row["place"] = self._timing.places[federate.name]

    def _add_outputs(self, federate: Wiring) -> None:
        row = self.federates[self.federate_rows[federate.name]]
        row["first_output"] = len(self.output_values)
        for name, port in federate.rows.outputs.items():
            is_used = name in federate.interface.outputs
            self._add_output(f"{federate.name}/{name}" if is_used else None, port)
        row["stop_output"] = len(self.output_values)

    def _add_output(self, topic: str | None, port: Port) -> None:
        index = len(self.output_values)
        row = self.outputs[index]
        self.output_values.append(_new_value(row, port))
        if topic is not None:
            row["is_float"] = port.dtype is float
            row["allows_nan"] = port.allow_nan
            self.histories[topic] = History(self.outputs, index, port, self._capacity, self._texts)

    def _add_inputs(self, federate: Wiring) -> None:
        row = self.federates[self.federate_rows[federate.name]]
        row["first_input"] = len(self.input_values)
        row["first_link"] = self._link_count
        for name, port in federate.rows.inputs.items():
            self._add_input(federate.name, port, federate.feeds.get(name, _UNCONNECTED))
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
                default = self._texts.word_for(port.dtype, default, is_lasting=True)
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
        row["read"] = 0 if port.every_sample else -1
        if DTYPES[term.dtype] is not port.dtype or term.scale != 1 or term.offset != 0:
            row["converts_from"] = _CONVERSIONS[term.dtype]
            row["scale"] = term.scale
            row["offset"] = term.offset


def value_size(port: Port) -> int:
    """In bytes. Text and bytes take one word, which stands for them."""
    return values.size(port) or WORD


def _new_value(row: Any, port: Port) -> bytearray:
    value = bytearray(value_size(port))
    row["address"] = values.address_of(value)
    row["size"] = len(value)
    row["shape"] = port.shape + (0,) * (MAX_DIMENSIONS - len(port.shape))
    return value


def _outside_topics(federates: Sequence[Wiring]) -> dict[str, Port]:
    own = {federate.name for federate in federates}
    return {
        term.topic: Port(federate.interface.inputs[name].shape, dtype=DTYPES[term.dtype])
        for federate in federates
        for name, feed in federate.feeds.items()
        for term in feed.terms
        if term.federate not in own
    }
