"""Iterated coupling: a group repeats each step until the values that it exchanges agree.

To the time rule, the subscriptions within a group do not exist. Once it has granted a step to every
member, that step is tried in sweeps, in which members see each other's values for the step's end.
Only the sweep that changes none of those is completed, and so seen outside and recorded.

Members are neighbours with one step. So whoever publishes to the group comes before all of them or
after all of them, and when the least pending step is a member's, every member's can be granted.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from cosat.errors import RunError
from cosat.federate import Port
from cosat.scenario.plan import Group, Plan, Wired
from cosat.schedule.grants import Grant, LoopGrant, Outputs, Publication, Sample, Step
from cosat.schedule.scheduler import Scheduler
from cosat.units import SECOND


def without_inner_links(plan: Plan) -> Plan:
    """The plan as the time rule is to know it."""
    federates = list(plan.federates)
    for group in plan.scenario.groups:
        names = {federates[place].name for place in group.places}
        for place in group.places:
            feeds = {
                name: feed._replace(terms=tuple(t for t in feed.terms if t.federate not in names))
                for name, feed in federates[place].feeds.items()
            }
            federates[place] = replace(federates[place], feeds=feeds)
    return replace(plan, federates=tuple(federates))


class Iterating:
    """Stands in front of a scheduler of `without_inner_links(plan)`. A try is a grant like any."""

    def __init__(self, scheduler: Scheduler, plan: Plan) -> None:
        self._scheduler = scheduler
        self._groups = [_Group(group, plan) for group in plan.scenario.groups]
        self._group_of = {place: group for group in self._groups for place in group.places}
        self.is_over, self.reached = scheduler.is_over, scheduler.reached
        self.until_release, self.furthest = scheduler.until_release, scheduler.furthest
        self.publish, self.progress = scheduler.publish, scheduler.progress
        self.first_in_turn = scheduler.first_in_turn

    def grants(self, after: int | None = None) -> list[Grant | LoopGrant]:
        grants: list[Grant | LoopGrant] = []
        for grant in self._scheduler.grants():
            if isinstance(grant, Grant) and (group := self._group_of.get(grant.place)):
                group.granted[grant.place].extend(grant.steps)
            else:
                grants.append(grant)
        return grants + [grant for group in self._groups for grant in group.tries()]

    def settle(self, place: int, outputs: Outputs) -> Iterable[Publication]:
        if (group := self._group_of.get(place)) is None:
            return self._scheduler.settle(place, outputs)
        agreed = group.answer(place, outputs).items()
        return [(own, self._scheduler.complete(own, last), last) for own, last in agreed]

    def in_flight(self, place: int) -> int:
        group = self._group_of.get(place)
        return int(place in group.trying) if group else self._scheduler.in_flight(place)


class _InnerLink(NamedTuple):
    position: int
    """In what its subscriber sees."""
    topic: str
    max_age: float


class _Group:
    def __init__(self, group: Group, plan: Plan) -> None:
        self.places, self._group, self._ports = group.places, group, plan.topics
        members = {place: plan.federates[place] for place in group.places}
        self._names = [wired.name for wired in members.values()]
        self._topics = {p: [f"{w.name}/{name}" for name in w.outputs] for p, w in members.items()}
        self._links = {p: list(_inner_links(w, self._names)) for p, w in members.items()}
        self.granted = {place: deque[Step]() for place in group.places}
        self.trying: set[int] = set()
        self._numbers = dict.fromkeys(group.places, 0)
        self._agreed: dict[str, Sample] = {}  # as of the last step
        self._latest: dict[str, Sample] = {}  # as of each member's last try
        self._sweeps = 0  # finished, in this step
        self._used: list[tuple[_InnerLink, Sample | None]] = []  # in this sweep
        self._answers: dict[int, Outputs] = {}
        self._failure: RunError | None = None

    def tries(self) -> list[Grant]:
        if self._failure:
            raise self._failure
        if self.trying or not all(self.granted.values()):
            return []
        due = [place for place in self.places if place not in self._answers]
        return [self._try(place) for place in (due if self._group.order == "jacobi" else due[:1])]

    def answer(self, place: int, outputs: Outputs) -> dict[int, Outputs]:
        """Take in the outputs of a try. Returns every member's if they now agree."""
        self.trying.remove(place)
        self._answers[place] = outputs
        start, end, _ = self.granted[place][0]
        for topic, value in zip(self._topics[place], outputs, strict=True):
            self._latest.pop(topic, None)
            if sample := self._agreed.get(topic) if value is None else (end, value):
                self._latest[topic] = sample
        if len(self._answers) < len(self.places):
            return {}

        residuals = [
            (_residual(self._ports[link.topic], used, self._sample(link, end)), link.topic)
            for link, used in self._used
        ]
        worst, topic = max(residuals, default=(0.0, ""))
        answers, self._answers, self._used = self._answers, {}, []
        self._sweeps += 1
        if worst > self._group.tolerance:
            if self._sweeps >= self._group.max_iterations:
                self._failure = self._give_up(topic, worst, start, end)
            return {}
        self._agreed, self._sweeps = dict(self._latest), 0
        for steps in self.granted.values():
            steps.popleft()
        return answers

    def _try(self, place: int) -> Grant:
        start, end, outer = self.granted[place][0]
        seen: list[Any] = list(outer)
        for link in self._links[place]:
            # In the first sweep, the last step's value is the guess, so it is as old as then.
            seen.insert(link.position, sample := self._sample(link, end if self._sweeps else start))
            self._used.append((link, sample))
        self.trying.add(place)
        self._numbers[place] += 1
        return Grant(place, self._numbers[place] - 1, [(start, end, seen)])

    def _sample(self, link: _InnerLink, now: int) -> Sample | None:
        sample = self._latest.get(link.topic)
        return sample if sample and sample[0] >= now - link.max_age else None

    def _give_up(self, topic: str, residual: float, start: int, end: int) -> RunError:
        cause = (
            f"{', '.join(self._names)} did not converge in {self._sweeps} iterations: the residual "
            f'of "{topic}" for t = {end / SECOND:.15g} s is {residual:.3g}, and the tolerance '
            f'{self._group.tolerance:g}. Shorten the step, or raise "max_iterations".'
        )
        return RunError(cause, topic.partition("/")[0], start / SECOND)


def _inner_links(wired: Wired, members: list[str]) -> Iterator[_InnerLink]:
    terms = [(term, feed.max_age) for feed in wired.feeds.values() for term in feed.terms]
    for index, (term, max_age) in enumerate(terms):
        if term.federate in members:
            yield _InnerLink(index, term.topic, inf if max_age is None else max_age)


def _residual(port: Port, used: Sample | None, made: Sample | None) -> float:
    """The largest change in a component, relative to that component where it is above 1."""
    if used == made:
        return 0.0
    if not used or not made or used[0] != made[0] or port.dtype is not float:
        return inf
    old, new = np.frombuffer(used[1], "<f8"), np.frombuffer(made[1], "<f8")
    with np.errstate(over="ignore"):
        changes = np.abs(new - old) / np.maximum(1.0, np.abs(new))
    changes[np.isnan(old) & np.isnan(new)] = 0.0
    return float(np.nan_to_num(changes, nan=inf, posinf=inf).max())
