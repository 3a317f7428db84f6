"""Binding a scenario's checks to its topics, so that a bad check is refused before the run."""

import math

from cosat import units, values
from cosat.federate import Port
from cosat.scenario import schema
from cosat.scenario.plan import Check, Range
from cosat.scenario.problems import Place
from cosat.scenario.topics import Topics, frames_differ


def bind_check(check: schema.Check, place: Place, topics: Topics) -> Check | None:
    """The check ready to be judged, or None after a complaint."""
    port = _numeric(check.topic, place / "topic", topics)
    condition = _condition(check, place / "while", topics)
    if check.angle_to is not None:
        other = _numeric(check.angle_to, place / "angle_to", topics)
        if port and other:
            _check_angle(port, other, place / "angle_to")
    if port is None:
        return None
    measured_in = "rad" if check.angle_to is not None else port.unit
    if (limits := _range(check, measured_in, place)) is None:
        return None

    if check.angle_to is not None and (limits.below or 0) > math.pi:
        (place / "below").complain(
            'no angle is above pi, so this cannot fail. Write it like "5 deg"'
        )

    limit = check.below if check.below is not None else check.above
    unit = units.split(str(limit))[1] or measured_in
    statement = _statement(check, measured_in)
    return Check(
        name=check.name or statement,
        statement=statement,
        topic=check.topic,
        angle_to=check.angle_to,
        limits=limits,
        after=check.after or 0,
        before=schema.MAX_TIME if check.before is None else check.before,
        when=check.when,
        condition=condition,
        unit=unit,
        to_unit=units.conversion(measured_in or "", unit or ""),
    )


def _numeric(topic: str, place: Place, topics: Topics) -> Port | None:
    port = topics.find(topic, place)
    if port and port.dtype not in values.NUMERIC:
        place.complain(f'"{topic}" carries {values.kind(port)}, and a check needs numbers')
        return None
    return port


def _check_angle(port: Port, other: Port, place: Place) -> None:
    if port.shape != other.shape or port.shape not in ((3,), (4,)):
        shapes = f"{port.shape} and {other.shape}"
        place.complain(f"an angle needs two 3-vectors or two quaternions, not shapes {shapes}")
    elif frames_differ(port, other):
        place.complain(f"the topics are in different frames, {port.frame} and {other.frame}")


def _condition(check: schema.Check, place: Place, topics: Topics) -> tuple[str, Range] | None:
    condition = check.condition
    if condition is None:
        return None
    if isinstance(condition, str):
        condition = schema.Limits(topic=condition)
    port = _numeric(condition.topic, place, topics)
    if condition.above is None and condition.below is None:
        return condition.topic, Range(above=0, below=None)
    limits = port and _range(condition, port.unit, place)
    return (condition.topic, limits) if limits else None


def _range(limits: schema.Limits, unit: str | None, place: Place) -> Range | None:
    found: dict[str, float | None] = {}
    for key, given in (("above", limits.above), ("below", limits.below)):
        try:
            limit = found[key] = units.convert(given, unit)
            if limit is not None and not 0 <= limit < math.inf:
                raise ValueError(
                    "the limit is on a norm or an angle, so it is finite and 0 or more"
                )
        except ValueError as error:
            (place / key).complain(error)
            return None
    above, below = found["above"], found["below"]
    if below is not None and below <= (above or 0):
        place.complain(f"nothing can be {_limits_in_words(limits)}")
        return None
    return Range(above, below)


def _statement(check: schema.Check, unit: str | None) -> str:
    words = [check.topic]
    if check.angle_to is not None:
        words = [f"angle from {check.topic} to {check.angle_to}"]
    words.append(_limits_in_words(check, unit))
    if check.when == "finally":
        words.append("at the end")
    for key, time in (("after", check.after), ("before", check.before)):
        if time is not None:
            words.append(f"{key} {time / units.SECOND:.15g} s")
    if isinstance(check.condition, schema.Limits):
        words.append(f"while {check.condition.topic} {_limits_in_words(check.condition)}".strip())
    elif check.condition is not None:
        words.append(f"while {check.condition}")
    return " ".join(words)


def _limits_in_words(limits: schema.Limits, unit: str | None = None) -> str:
    """A bare number gets `unit`, so that 0.5 rad/s is not mistaken for 0.5 deg/s."""
    words = []
    for key, limit in (("above", limits.above), ("below", limits.below)):
        if limit is not None:
            is_bare = units.split(str(limit))[1] is None and unit not in (None, "1")
            words.append(f"{key} {limit} {unit}" if is_bare else f"{key} {limit}")
    return " and ".join(words)
