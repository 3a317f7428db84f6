"""Placement `single`: every federate in the calling process, by direct calls."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic, sleep
from typing import Any

from cosat.runtime.journal import Journal
from cosat.runtime.logs import Logs
from cosat.runtime.member import Member, finalize_all
from cosat.scenario.models import Recipe
from cosat.scenario.plan import Plan
from cosat.schedule.iteration import Iterating
from cosat.schedule.lockstep import Lockstep
from cosat.schedule.scheduler import Outputs, Scheduler

TICK = 0.2  # seconds between writing what was recorded and reporting progress


def run_in_this_process(plan: Plan, recipes: list[Recipe], journal: Journal) -> None:
    scheduler = journal.begin(plan)
    members: list[Member] = []
    with Logs(journal.folder, echo=True) as logs:
        over = threading.Event()
        minder = threading.Thread(target=_mind_long_steps, args=(journal, logs, over), daemon=True)
        minder.start()
        try:
            for recipe, wired in zip(recipes, plan.federates, strict=True):
                logs.speaker = recipe.name
                members.append(Member.create(recipe, journal.warn))
                members[-1].connect(wired.feeds, journal.real_time)
            driver = _Driver(members, journal, logs)
            if type(scheduler) is not Scheduler:
                driver.by_grants(scheduler)
            elif Lockstep.suits(plan):
                driver.in_rounds(Lockstep(plan))
            else:
                driver.earliest_first(scheduler)
            driver.report()
        finally:
            try:
                failures = finalize_all(members, logs)
            finally:
                over.set()
                minder.join()
    if failures:
        raise failures[0]


class _Driver:
    """Three ways to take the same steps, each quicker than the one before where it applies."""

    def __init__(self, members: list[Member], journal: Journal, logs: Logs) -> None:
        self._members, self._journal, self._logs = members, journal, logs
        self._initializing, self._computing = [0.0] * len(members), [0.0] * len(members)
        self._began = monotonic()

    def by_grants(self, scheduler: Scheduler | Iterating) -> None:
        while (grants := scheduler.grants()) or not scheduler.is_over():
            for place, _, steps in grants:
                for step in steps:
                    for publication in scheduler.settle(place, self._advance(place, *step)):
                        self._journal.record(*publication)
            self._tick()
            if not grants:
                sleep(max(0.0, min(TICK, scheduler.until_release())))

    def earliest_first(self, scheduler: Scheduler) -> None:
        record, due = self._journal.record, 0.0
        while (place := scheduler.earliest()) is not None:
            outputs = self._advance(place, *scheduler.take(place))
            record(place, scheduler.complete(place, outputs), outputs)
            if monotonic() >= due:
                due = self._tick()

    def in_rounds(self, lockstep: Lockstep) -> None:
        table, logs, record = lockstep.table, self._logs, self._journal.record
        self._journal.reached, computing, lineup = lockstep.reached, self._computing, []
        for place, member in enumerate(self._members):
            see, slots = lockstep.turn(place, initializing=True)
            record(place, 0, outputs := self._advance(place, 0, 0, see(table)))
            for index, slot in slots:
                table[slot] = None if (value := outputs[index]) is None else (0, value)
            lineup.append((place, member, *lockstep.turn(place, initializing=False)))
        before = due = monotonic()
        for start, end in lockstep.rounds():
            for place, member, see, slots in lineup:
                logs.speaker = member.name
                outputs = member.advance(start, end, see(table))
                for index, slot in slots:
                    if (value := outputs[index]) is not None:
                        table[slot] = (end, value)
                record(place, end, outputs)
                now = monotonic()
                computing[place] += now - before
                before = now
            if before >= due:
                due, before = self._tick(), monotonic()

    def report(self) -> None:
        stepping = monotonic() - self._began
        times = zip(self._members, self._initializing, self._computing, strict=True)
        for member, initializing, computing in times:
            waiting = max(0.0, stepping - computing)
            self._journal.profile(member.name, initializing, computing, waiting)

    def _advance(self, place: int, start: int, end: int, seen: Sequence[Any]) -> Outputs:
        self._logs.speaker, began = self._members[place].name, monotonic()
        outputs = self._members[place].advance(start, end, seen)
        if end:
            self._computing[place] += monotonic() - began
        else:
            self._began = monotonic()
            self._initializing[place] += self._began - began
        return outputs

    def _tick(self) -> float:
        """Tick if that is due, and return when it next will be."""
        self._logs.speaker = None
        if monotonic() >= self._journal.ticked + TICK:
            self._journal.tick([])
        return self._journal.ticked + TICK


def _mind_long_steps(journal: Journal, logs: Logs, over: threading.Event) -> None:
    """While one step goes on and on, write out those before it and say who is at work."""
    while not over.wait(TICK):
        if monotonic() > journal.ticked + 2 * TICK and (speaker := logs.speaker):
            with suppress(OSError):  # the main thread will meet it too
                journal.tick([speaker])
