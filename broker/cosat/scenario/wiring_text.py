"""A plan's wiring in words, for the terminal and the report alike."""

from fractions import Fraction
from pathlib import PurePath

import numpy as np

from cosat import values
from cosat.federate import Port
from cosat.scenario.plan import Feed, Plan, Wired
from cosat.units import SECOND


def describe_time(nanoseconds: float | Fraction) -> str:
    return f"{float(nanoseconds / SECOND):.10g} s"


def describe_model(federate: Wired) -> str:
    return PurePath(federate.model).name


def describe_port(port: Port) -> str:
    parts = [
        "x".join(map(str, port.shape)) if port.shape else None,
        values.kind(port) if port.dtype is not float else None,
        port.unit if port.unit != "1" else None,
        port.frame,
    ]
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
            default = default.flat[0] if np.all(default == default.flat[0]) else default.tolist()
        notes.append(f"default {default!s:.40}")
    source = " + ".join(term.topic for term in feed.terms) or "not connected"
    return f"{source} ({', '.join(notes)})" if notes else source
