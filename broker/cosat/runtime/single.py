"""Placement `single`: every federate in the calling process, by direct calls."""

import threading
from contextlib import suppress
from time import monotonic, sleep

from cosat.runtime.journal import Journal
from cosat.runtime.logs import Logs
from cosat.runtime.member import Member, finalize_all
from cosat.scenario.models import Recipe
from cosat.scenario.plan import Plan
from cosat.schedule.pacing import PacedScheduler
from cosat.schedule.scheduler import Scheduler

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
                members[-1].connect(wired.feeds)
            drive = _keep_pace if isinstance(scheduler, PacedScheduler) else _hurry
            computing = [0.0] * len(members)
            starting = _initialize(scheduler, members, journal, logs)
            began = monotonic()
            drive(scheduler, members, journal, logs, computing)
            stepping = monotonic() - began
            for member, initializing, own in zip(members, starting, computing, strict=True):
                journal.profile(member.name, initializing, own, stepping - own)
        finally:
            try:
                failures = finalize_all(members, logs)
            finally:
                over.set()
                minder.join()
    if failures:
        raise failures[0]


def _initialize(
    scheduler: Scheduler, members: list[Member], journal: Journal, logs: Logs
) -> list[float]:
    """In the order of the list. Returns the seconds that each took."""
    seconds = []
    for place, member in enumerate(members):
        logs.speaker, began = member.name, monotonic()
        outputs = member.advance(*scheduler.take(place))
        journal.record(place, scheduler.complete(place, outputs), outputs)
        seconds.append(monotonic() - began)
    return seconds


def _hurry(
    scheduler: Scheduler,
    members: list[Member],
    journal: Journal,
    logs: Logs,
    computing: list[float],
) -> None:
    earliest, take, complete = scheduler.earliest, scheduler.take, scheduler.complete
    record, due = journal.record, 0.0
    before = monotonic()
    while (place := earliest()) is not None:
        member = members[place]
        logs.speaker = member.name
        start, end, seen = take(place)
        outputs = member.advance(start, end, seen)
        complete(place, outputs)
        record(place, end, outputs)
        now = monotonic()
        computing[place] += now - before
        if now >= due:
            logs.speaker, due = None, now + TICK
            journal.tick([])
            now = monotonic()
        before = now


def _keep_pace(
    scheduler: Scheduler,
    members: list[Member],
    journal: Journal,
    logs: Logs,
    computing: list[float],
) -> None:
    while (grants := scheduler.grants()) or not scheduler.is_over():
        for place, _, (step,) in grants:
            logs.speaker, began = members[place].name, monotonic()
            outputs = members[place].advance(*step)
            computing[place] += monotonic() - began
            journal.record(place, scheduler.complete(place, outputs), outputs)
        logs.speaker = None
        if monotonic() >= journal.ticked + TICK:
            journal.tick([])
        if not grants:
            sleep(max(0.0, min(TICK, scheduler.until_release())))


def _mind_long_steps(journal: Journal, logs: Logs, over: threading.Event) -> None:
    """While one step goes on and on, write out those before it and say who is at work."""
    while not over.wait(TICK):
        if monotonic() > journal.ticked + 2 * TICK and (speaker := logs.speaker):
            with suppress(OSError):  # the main thread will meet it too
                journal.tick([speaker])
