"""Placement `single`: every federate in the calling process, by direct calls."""

from time import monotonic

from cosat.runtime.journal import Journal
from cosat.runtime.logs import Logs
from cosat.runtime.member import Member, finalize_all
from cosat.scenario.casting import Cast
from cosat.schedule.scheduler import Scheduler

TICK = 0.2  # seconds between reports of progress


def run_in_this_process(cast: Cast, journal: Journal) -> None:
    journal.begin(cast.plan)
    scheduler = Scheduler(cast.plan)
    members: list[Member] = []
    with Logs(journal.folder, echo=True) as logs:
        try:
            for recipe, wired in zip(cast.recipes, cast.plan.federates, strict=True):
                logs.speaker = recipe.name
                members.append(Member.create(recipe, journal.warn))
                members[-1].connect(wired.feeds)
            _step_to_the_end(scheduler, members, journal, logs)
        finally:
            failures = finalize_all(members, logs)
            journal.tick(scheduler.reached(), [])
    if failures:
        raise failures[0]


def _step_to_the_end(
    scheduler: Scheduler, members: list[Member], journal: Journal, logs: Logs
) -> None:
    record, due = journal.record, 0.0
    while (place := scheduler.earliest()) is not None:
        member = members[place]
        logs.speaker = member.name
        outputs = member.advance(*scheduler.take(place))
        record(place, scheduler.complete(place, outputs), outputs)
        if (now := monotonic()) >= due:
            logs.speaker, due = None, now + TICK
            journal.tick(scheduler.reached(), [])
