"""What a federate is told at the start of a run: its wiring, and how it is to be stepped."""

import json
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from cosat.network import wire
from cosat.network.settings import Settings
from cosat.scenario.plan import Feed, Interface, Plan, Term
from cosat.units import SECOND


class LoopRole(NamedTuple):
    """What a stepping loop needs in order to apply the time rule to a federate."""

    step: Fraction
    duration: int
    mode: str
    places: Mapping[str, int]
    """By name, the place of each federate that publishes to it."""
    heard: list[str]
    """Its topics that are read outside its loop, and so must be reported at once."""


class Role(NamedTuple):
    """One federate's part in a run."""

    place: int
    feeds: dict[str, Feed]
    real_time: float | None
    loop: LoopRole | None
    """None if the federate is granted each step."""


def loops_of(
    plan: Plan, offers: Iterable[Mapping[str, bool]], settings: Settings
) -> list[list[int]]:
    """Return the places in each stepping loop, given what each process offers for its loop.

    An offer says, by name, whether a federate's step is compiled. Federates that iterate are left
    out, and so are steps in Python where each is to be timed.
    """
    is_timed = bool(settings.real_time or settings.step_timeout)
    iterated = plan.scenario.iterated()
    places = _places(plan)
    loops = []
    for offer in offers:
        names = [name for name, is_compiled in offer.items() if is_compiled or not is_timed]
        if loop := sorted(places[name] for name in names if name not in iterated):
            loops.append(loop)
    return loops


def roles_in(plan: Plan, loops: list[list[int]], real_time: float | None) -> dict[str, Role]:
    """Return every federate's role by name, given the places in each stepping loop."""
    places = _places(plan)
    loop_of = {plan.federates[place].name: loop[0] for loop in loops for place in loop}
    terms = {
        federate.name: [term for feed in federate.feeds.values() for term in feed.terms]
        for federate in plan.federates
    }
    heard = {
        term.topic
        for reader, own in terms.items()
        for term in own
        if loop_of.get(reader) != loop_of.get(term.federate)
    }
    roles = {}
    for place, federate in enumerate(plan.federates):
        loop = None
        if federate.name in loop_of:
            topics = [f"{federate.name}/{output}" for output in federate.outputs]
            loop = LoopRole(
                step=federate.step,
                duration=plan.scenario.duration,
                mode=plan.scenario.mode,
                places={term.federate: places[term.federate] for term in terms[federate.name]},
                heard=[topic for topic in topics if topic in heard],
            )
        roles[federate.name] = Role(place, dict(federate.feeds), real_time, loop)
    return roles


def role_to_wire(role: Role, plan: Plan) -> dict[str, Any]:
    """Return a role as "start" carries it: enough even for a host with no copy of the scenario."""
    scenario = plan.scenario
    wired = plan.federates[role.place]
    params = scenario.entries[role.place].place / "params"
    sent = {
        "place": role.place,
        "ports": wire.interface_to_wire(Interface(wired.inputs, wired.outputs)),
        "feeds": {name: feed._asdict() for name, feed in role.feeds.items()},
        "params": json.dumps(params.value or {}),
        "epoch": wire.epoch_to_wire(scenario.epoch),
        "duration": scenario.duration / SECOND,
        "period": float(wired.step / SECOND),
        "seed": scenario.seed,
        "real_time": role.real_time,
    }
    if role.loop:
        sent["loop"] = role.loop._asdict() | {"step": str(role.loop.step)}
    return sent


def role_from_wire(sent: Mapping[str, Any]) -> Role:
    """Return the role that "start" carried. What this version does not know is ignored."""
    feeds = {}
    for name, feed in sent["feeds"].items():
        terms = tuple(Term(*term[: len(Term._fields)]) for term in feed["terms"])
        feeds[name] = Feed(terms, feed["default"], feed["required"], feed["delay"], feed["max_age"])
    loop = None
    if given := sent.get("loop"):
        step = Fraction(given["step"])
        loop = LoopRole(step, given["duration"], given["mode"], given["places"], given["heard"])
    return Role(sent["place"], feeds, sent["real_time"], loop)


def _places(plan: Plan) -> dict[str, int]:
    return {federate.name: place for place, federate in enumerate(plan.federates)}
