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
            drive(scheduler, members, journal, logs)
        finally:
            try:
                failures = finalize_all(members, logs)
            finally:
                over.set()
                minder.join()
    if failures:
        raise failures[0]


def _hurry(scheduler: Scheduler, members: list[Member], journal: Journal, logs: Logs) -> None:
    record, due = journal.record, 0.0
    while (place := scheduler.earliest()) is not None:
        member = members[place]
        logs.speaker = member.name
        outputs = member.advance(*scheduler.take(place))
        record(place, scheduler.complete(place, outputs), outputs)
        if (now := monotonic()) >= due:
            logs.speaker, due = None, now + TICK
            journal.tick([])


def _keep_pace(scheduler: Scheduler, members: list[Member], journal: Journal, logs: Logs) -> None:
    while (grants := scheduler.grants()) or not scheduler.is_over():
        for place, _, (step,) in grants:
            logs.speaker = members[place].name
            outputs = members[place].advance(*step)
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
