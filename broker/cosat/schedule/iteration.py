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
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from cosat.errors import RunError
from cosat.federate import Port
from cosat.scenario.plan import Group, Plan, Wired
from cosat.schedule.grants import Grant, LoopGrant, Outputs, Publication, Sample, Step
from cosat.schedule.scheduler import Scheduler
from cosat.units import SECOND


def without_inner_links(plan: Plan) -> Plan:
    """Return the plan as the time rule is to know it, with no subscriptions within a group."""
    federates = list(plan.federates)
    for group in plan.scenario.groups:
        names = {federates[place].name for place in group.places}
        for place in group.places:
            feeds = {}
            for name, feed in federates[place].feeds.items():
                outer_terms = tuple(term for term in feed.terms if term.federate not in names)
                feeds[name] = feed._replace(terms=outer_terms)
            federates[place] = replace(federates[place], feeds=feeds)
    return replace(plan, federates=tuple(federates))


class Iterating:
    """Stands in front of a scheduler of `without_inner_links(plan)`, and has the same methods.

    A try of a step is handed out as a grant like any other.
    """

    def __init__(self, scheduler: Scheduler, plan: Plan) -> None:
        self._scheduler = scheduler
        self._groups = [_Group(group, plan) for group in plan.scenario.groups]
        self._group_of = {place: group for group in self._groups for place in group.members}
        self.publish = scheduler.publish
        self.progress = scheduler.progress
        self.is_over = scheduler.is_over
        self.until_release = scheduler.until_release
        self.reached = scheduler.reached
        self.first_in_turn = scheduler.first_in_turn
        self.furthest = scheduler.furthest

    def grants(self, after: int | None = None) -> list[Grant | LoopGrant]:
        """Grant all that can be granted, and the tries that are due. `after` makes no difference.

        Raises RunError once a group has failed to converge.
        """
        grants: list[Grant | LoopGrant] = []
        for grant in self._scheduler.grants():
            if isinstance(grant, Grant) and grant.place in self._group_of:
                self._group_of[grant.place].members[grant.place].granted.extend(grant.steps)
            else:
                grants.append(grant)
        for group in self._groups:
            grants += group.tries()
        return grants

    def settle(self, place: int, outputs: Outputs) -> Iterable[Publication]:
        """Take in a step's outputs, and return what to record: of a group, only what it agrees."""
        if place not in self._group_of:
            return self._scheduler.settle(place, outputs)
        publications: list[Publication] = []
        for member, agreed in self._group_of[place].answer(place, outputs).items():
            publications += self._scheduler.settle(member, agreed)
        return publications

    def in_flight(self, place: int) -> int:
        """Return how many steps or tries a federate has been granted and has not answered."""
        if group := self._group_of.get(place):
            return int(place in group.trying)
        return self._scheduler.in_flight(place)


class _InnerLink(NamedTuple):
    """A subscription of one member to another."""

    position: int
    """Its index in the list of what the subscriber sees."""
    topic: str
    max_age: float


class _Member:
    def __init__(self, wired: Wired, group_names: list[str]) -> None:
        self.topics = [f"{wired.name}/{output}" for output in wired.outputs]
        self.links = list(_inner_links(wired, group_names))
        self.granted: deque[Step] = deque()  # by the time rule. The first is being tried
        self.try_numbers = count()


class _Group:
    def __init__(self, group: Group, plan: Plan) -> None:
        self._group = group
        self._ports = plan.topics
        self._names = [plan.federates[place].name for place in group.places]
        self.members = {
            place: _Member(plan.federates[place], self._names) for place in group.places
        }
        self.trying: set[int] = set()  # the places whose try is unanswered
        self._agreed: dict[str, Sample | None] = {}  # by topic, as of the last step
        self._latest: dict[str, Sample | None] = {}  # by topic, as of each member's last try
        self._sweeps = 0  # finished, in this step
        self._used: list[tuple[_InnerLink, Sample | None]] = []  # what this sweep's tries saw
        self._answers: dict[int, Outputs] = {}  # by place, in this sweep
        self._failure: RunError | None = None

    def tries(self) -> list[Grant]:
        """The tries that are due: in Jacobi order a whole sweep, and otherwise the next one."""
        if self._failure:
            raise self._failure
        if self.trying or not all(member.granted for member in self.members.values()):
            return []
        due = [place for place in self.members if place not in self._answers]
        if self._group.order != "jacobi":
            due = due[:1]
        return [self._try(place) for place in due]

    def answer(self, place: int, outputs: Outputs) -> dict[int, Outputs]:
        """Take in the outputs of a try. If the members now agree, return the outputs of each."""
        self.trying.remove(place)
        self._answers[place] = outputs
        member = self.members[place]
        start, end, _ = member.granted[0]
        for topic, value in zip(member.topics, outputs, strict=True):
            self._latest[topic] = self._agreed.get(topic) if value is None else (end, value)
        if len(self._answers) < len(self.members):
            return {}
        return self._end_sweep(start, end)

    def _end_sweep(self, start: int, end: int) -> dict[int, Outputs]:
        residuals = [
            (_residual(self._ports[link.topic], used, self._sample(link, end)), link.topic)
            for link, used in self._used
        ]
        worst, topic = max(residuals, default=(0.0, ""))
        answers = self._answers
        self._answers = {}
        self._used = []
        self._sweeps += 1
        if worst > self._group.tolerance:
            if self._sweeps >= self._group.max_iterations:
                self._failure = self._divergence(topic, worst, start, end)
            return {}
        self._agreed = dict(self._latest)
        self._sweeps = 0
        for member in self.members.values():
            member.granted.popleft()
        return answers

    def _try(self, place: int) -> Grant:
        member = self.members[place]
        start, end, seen_outside = member.granted[0]
        # In the first sweep, the last step's value is the guess, so it is as old as it was then.
        now = end if self._sweeps else start
        seen = list(seen_outside)
        for link in member.links:
            sample = self._sample(link, now)
            seen.insert(link.position, sample)
            self._used.append((link, sample))
        self.trying.add(place)
        return Grant(place, next(member.try_numbers), [(start, end, seen)])

    def _sample(self, link: _InnerLink, now: int) -> Sample | None:
        """The latest sample on a link, unless it is too old at the time `now`."""
        sample = self._latest.get(link.topic)
        if sample is None:
            return None
        stamp, _ = sample
        return sample if stamp >= now - link.max_age else None

    def _divergence(self, topic: str, residual: float, start: int, end: int) -> RunError:
        cause = (
            f"{', '.join(self._names)} did not converge in {self._sweeps} iterations: the residual "
            f'of "{topic}" for t = {end / SECOND:.15g} s is {residual:.3g}, and the tolerance '
            f'{self._group.tolerance:g}. Shorten the step, or raise "max_iterations".'
        )
        publisher, _, _ = topic.partition("/")
        return RunError(cause, publisher, start / SECOND)


def _inner_links(wired: Wired, group_names: list[str]) -> Iterator[_InnerLink]:
    terms = [(term, feed.max_age) for feed in wired.feeds.values() for term in feed.terms]
    for position, (term, max_age) in enumerate(terms):
        if term.federate in group_names:
            yield _InnerLink(position, term.topic, inf if max_age is None else max_age)


def _residual(port: Port, used: Sample | None, made: Sample | None) -> float:
    """The largest change in a component, relative to that component where it is above 1."""
    if used == made:
        return 0.0
    if not used or not made or port.dtype is not float:
        return inf
    old_stamp, old_value = used
    new_stamp, new_value = made
    if old_stamp != new_stamp:
        return inf
    old = np.frombuffer(old_value, "<f8")
    new = np.frombuffer(new_value, "<f8")
    with np.errstate(over="ignore"):
        changes = np.abs(new - old) / np.maximum(1.0, np.abs(new))
    changes[np.isnan(old) & np.isnan(new)] = 0.0
    return float(np.nan_to_num(changes, nan=inf, posinf=inf).max())
