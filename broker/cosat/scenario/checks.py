"""Binding a scenario's checks to its topics, so that a bad check is refused before the run."""

import json
import math
from dataclasses import replace

import numpy as np

from cosat import units, values
from cosat.federate import Port
from cosat.scenario import schema
from cosat.scenario.plan import Check, Measure, Range
from cosat.scenario.problems import Place
from cosat.scenario.topics import Topics, frames_differ, term_of

_AXES = {"x": 0, "y": 1, "z": 2}
_IS_EQUAL = Range(above=0.5, below=None)  # for a measure that is 1 on a match, and otherwise 0


def bind_check(check: schema.Check, place: Place, topics: Topics, duration: int) -> Check | None:
    """The check ready to be judged, or None after a complaint."""
    condition = _condition(check, place / "while", topics)
    found = _measure(check, place, topics)
    if found is None:
        return None
    measure, port = found
    measured_in = None if measure.equals else port.unit
    if check.minus is not None:  # that topic is read as if it fed an input like the check's own
        as_input = replace(port, dtype=float)
        term = term_of(check.minus, as_input, place / "minus", topics, "the check")
        measure = replace(measure, minus=term)
    if check.angle_to is not None:
        _check_angle(port, check.angle_to, place / "angle_to", topics)
        measure = replace(measure, angle_to=check.angle_to)
        measured_in = "rad"
    limits = _range(check, measured_in, place)
    if limits is None:
        return None
    if check.angle_to is not None and (limits.below or 0) > math.pi:
        (place / "below").complain(
            'no angle is above pi, so this cannot fail. Write it like "5 deg"'
        )

    limit = check.above if check.below is None else check.below
    unit = _written_unit(limit) or measured_in
    scale, offset = units.conversion(measured_in or "", unit or "")
    statement = _statement(check, measured_in)
    return Check(
        name=check.name or statement,
        statement=statement,
        measure=measure,
        limits=limits,
        after=check.after or 0,
        before=duration if check.before is None else min(duration, check.before),
        when=check.when,
        settles_by=check.settles_by,
        statistic=check.statistic or check.percentile,
        condition=condition,
        unit=unit,
        to_unit=(scale, 0.0 if check.minus else offset),
    )


def _measure(given: schema.Limits, place: Place, topics: Topics) -> tuple[Measure, Port] | None:
    """What is measured of a topic, and the topic's port. None after a complaint."""
    named = place if isinstance(place.value, str) else place / "topic"
    port = topics.find(given.topic, named)
    if port is None:
        return None
    component = None
    if given.component is not None:
        index = _AXES.get(str(given.component), given.component)
        try:
            component = int(np.ravel_multi_index(tuple(np.ravel(index)), port.shape or (1,)))
        except (ValueError, TypeError):
            has = f"has shape {port.shape}" if port.shape else "is a scalar"
            (place / "component").complain(f'"{given.topic}" {has}, and components count from 0')
            return None
    if given.equals is None:
        if port.dtype in values.NUMERIC:
            return Measure(given.topic, component), port
        fault = f'carries {values.kind(port)}, and limits need numbers. Use "equals"'
    else:
        equals = _choices(given)
        if port.shape and component is None:
            fault = 'is an array, so "equals" needs a "component"'
        elif any(type(value) is not port.dtype for value in equals):
            fault = f"carries {values.kind(port)}, which are never exactly {given.equals!r}"
        else:
            return Measure(given.topic, component, equals=equals), port
    named.complain(f'"{given.topic}" {fault}')
    return None


def _check_angle(port: Port, topic: str, place: Place, topics: Topics) -> None:
    other = topics.find(topic, place)
    if other is None:
        return
    if port.shape != other.shape or port.shape not in ((3,), (4,)):
        shapes = f"{port.shape} and {other.shape}"
        place.complain(f"an angle needs two 3-vectors or two quaternions, not shapes {shapes}")
    elif port.shape == (4,) and (given := {port.unit, other.unit} - {None, "", "1"}):
        place.complain(f"a quaternion has no unit, and these four numbers are in {given.pop()}")
    elif frames_differ(port, other):
        place.complain(f"the topics are in different frames, {port.frame} and {other.frame}")


def _condition(check: schema.Check, place: Place, topics: Topics) -> tuple[Measure, Range] | None:
    given = check.condition
    if isinstance(given, str):
        given = schema.Limits(topic=given)
    if given is None:
        return None
    found = _measure(given, place, topics)
    if found is None:
        return None
    measure, port = found
    if given.above is None and given.below is None and given.equals is None:
        return replace(measure, is_signed=False), Range(above=0, below=None)
    limits = _range(given, port.unit, place)
    return (measure, limits) if limits else None


def _range(limits: schema.Limits, unit: str | None, place: Place) -> Range | None:
    """The limits as numbers in `unit`, or None after a complaint."""
    if limits.equals is not None:
        return _IS_EQUAL
    is_difference = bool(getattr(limits, "minus", None))
    least = 0 if limits.component is None else -math.inf
    converted = []
    for key in ("above", "below"):
        try:
            limit = units.convert(getattr(limits, key), unit, difference=is_difference)
            if limit is not None and not (least <= limit and math.isfinite(limit)):
                raise ValueError(
                    "the limit is on a norm or an angle, so it is finite and 0 or more. "
                    'For a value with its sign, give a "component"'
                )
        except ValueError as error:
            (place / key).complain(error)
            return None
        converted.append(limit)
    above, below = converted
    floor = least if above is None else above
    if below is not None and below <= floor:
        place.complain(f"nothing can be {_limits_in_words(limits)}")
        return None
    return Range(above, below)


def _statement(check: schema.Check, unit: str | None) -> str:
    """The check in words, such as "rms of gyro/rate below 1 deg/s after 60 s"."""
    subject = check.topic
    if check.angle_to is not None:
        subject = f"angle from {check.topic} to {check.angle_to}"
    if check.minus is not None:
        subject = f"{check.topic} minus {check.minus}"
    words = [subject + _component_in_words(check), _limits_in_words(check, unit)]
    if check.statistic:
        words.insert(0, f"{check.statistic} of")
    elif check.percentile is not None:
        words.insert(0, f"percentile {check.percentile:g} of")
    if check.when == "finally":
        words.append("at the end")
    times = {"for good by": check.settles_by, "after": check.after, "before": check.before}
    words += [f"{key} {t / units.SECOND:.15g} s" for key, t in times.items() if t is not None]
    given = check.condition
    if isinstance(given, schema.Limits):
        words.append(f"while {given.topic}{_component_in_words(given)} {_limits_in_words(given)}")
    elif given is not None:
        words.append(f"while {given}")
    return " ".join(words).strip()


def _component_in_words(limits: schema.Limits) -> str:
    return "" if limits.component is None else f", component {limits.component},"


def _limits_in_words(limits: schema.Limits, unit: str | None = None) -> str:
    """A bare number gets `unit`, so that 0.5 rad/s is not mistaken for 0.5 deg/s."""
    if limits.equals is not None:
        choices = (json.dumps(choice, ensure_ascii=False) for choice in _choices(limits))
        return "is " + " or ".join(choices)
    words = []
    for key, limit in (("above", limits.above), ("below", limits.below)):
        if limit is not None:
            is_bare = _written_unit(limit) is None and unit not in (None, "1")
            words.append(f"{key} {limit} {unit}" if is_bare else f"{key} {limit}")
    return " and ".join(words)


def _choices(limits: schema.Limits) -> tuple[object, ...]:
    return tuple(limits.equals) if isinstance(limits.equals, list) else (limits.equals,)


def _written_unit(limit: float | str | None) -> str | None:
    if limit is None:
        return None
    _, unit = units.split(str(limit))
    return unit
