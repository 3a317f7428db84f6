"""A plan's wiring in words, for the terminal and the report alike."""

from fractions import Fraction
from pathlib import PurePath

import numpy as np

from cosat import values
from cosat.federate import Port
from cosat.scenario.plan import Feed, Plan, Wired
from cosat.units import SECOND


def describe_time(nanoseconds: float | Fraction) -> str:
    """A time as text in seconds, such as "0.1 s"."""
    return f"{float(nanoseconds / SECOND):.10g} s"


def describe_model(federate: Wired) -> str:
    """The reference to a federate's model, without the folder of its file."""
    return PurePath(federate.model).name


def describe_port(port: Port) -> str:
    """A port's shape, type, unit and frame, such as "3, rad/s, body". Defaults are left out."""
    parts: list[str | None] = ["x".join(map(str, port.shape))]
    if port.dtype is not float:
        parts.append(values.kind(port))
    if port.unit != "1":
        parts.append(port.unit)
    parts.append(port.frame)
    return ", ".join(filter(None, parts))


def describe_feed(plan: Plan, port: Port, feed: Feed) -> str:
    """Where an input's value comes from, and what happens to it on the way."""
    notes = [
        f"from {plan.topics[term.topic].unit}"
        for term in feed.terms
        if (term.scale, term.offset) != (1, 0)
    ]
    if feed.delay:
        notes.append(f"delay {describe_time(feed.delay)}")
    if feed.max_age is not None and feed.terms:
        notes.append(f"max_age {describe_time(feed.max_age)}")
    if feed.default is not None:
        default = values.decoder(port.dtype, port.shape)(feed.default)
        if isinstance(default, np.ndarray):
            first = default.flat[0]
            default = first if np.all(default == first) else default.tolist()
        notes.append(f"default {default!s:.40}")
    source = " + ".join(term.topic for term in feed.terms) or "not connected"
    return f"{source} ({', '.join(notes)})" if notes else source
