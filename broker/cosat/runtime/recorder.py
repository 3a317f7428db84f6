"""Everything that a run leaves behind and tells its user, in one place for every placement."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from time import monotonic
from typing import NamedTuple, Self

from cosat.errors import RunError
from cosat.network.settings import Settings
from cosat.results import folder as run_folder
from cosat.results.report import write_report
from cosat.results.topic_writer import TopicWriter
from cosat.results.verdicts import cut_short, judge
from cosat.runtime.listener import Listener
from cosat.runtime.logs import append_to_log
from cosat.scenario.dry_run import DryRun
from cosat.scenario.plan import Plan
from cosat.schedule.iteration import Iterating, without_inner_links
from cosat.schedule.pacing import PacedScheduler
from cosat.schedule.scheduler import Scheduler
from cosat.units import SECOND
from cosat.values import Block

MAX_WARNINGS = 20  # for each federate
FIRST_NOTICE = 5.0  # seconds without progress before the user is told who is awaited
LONGEST_SILENCE = 60.0  # seconds between later notices


class _Running(NamedTuple):
    """What there is only once all federates have joined."""

    plan: Plan
    writer: TopicWriter
    scheduler: Scheduler


class Recorder:
    """Keeps a run's folder up to date. However its `with` block ends, the manifest says so."""

    record: Callable[[int, Block], None]
    """Takes the index of a topic in the plan and a block of its samples, from `begin` on."""

    def __init__(
        self,
        folder: Path,
        ready: DryRun,
        placement: str,
        settings: Settings,
        listener: Listener,
        report: bool,
    ) -> None:
        self.folder = folder
        self.manifest = run_folder.new_manifest(ready, placement)
        self.notice = listener.notice
        self.finishing = listener.finishing
        self.ticked = monotonic()
        """When `tick` was last called."""
        self._settings = settings
        self._listener = listener
        self._report = report
        self._running: _Running | None = None
        self._warning_counts: Counter[str | None] = Counter()
        self._started_at = monotonic()
        self._note_progress(0)
        run_folder.write_manifest(folder, self.manifest)
        for entry in ready.scenario.entries:
            append_to_log(folder, entry.name, "")
        for federate, message in ready.warnings:
            self.warn(federate, message)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        if failure is None:
            try:
                self.tick([])
            except BaseException as last_failure:
                self._close_failed(last_failure)
                raise
            self._close_completed()
        else:
            self._close_failed(failure)

    def begin(self, plan: Plan, loops: list[list[int]]) -> Scheduler | Iterating:
        """Start recording, and give the schedule. `loops` has the places in each stepping loop."""
        outer = without_inner_links(plan)
        scheduler: Scheduler
        if factor := self._settings.real_time:
            is_strict = self._settings.fail_on_overrun
            scheduler = PacedScheduler(outer, factor, is_strict, monotonic, loops)
        else:
            scheduler = Scheduler(outer, loops)
        self._running = _Running(plan, TopicWriter(self.folder, plan), scheduler)
        self.record = self._running.writer.record
        self._note_progress(0)
        self.manifest["topics"] = run_folder.describe_topics(plan)
        run_folder.write_manifest(self.folder, self.manifest)
        return Iterating(scheduler, plan) if plan.scenario.groups else scheduler

    def reached(self) -> int:
        """The time up to which every federate has stepped."""
        return self._running.scheduler.reached() if self._running else 0

    def warn(self, federate: str | None, message: str) -> None:
        """Keep a warning and tell the user, once. With no federate, it is about the whole run."""
        text = f"{federate}: {message}" if federate else message
        if self._warning_counts[federate] > MAX_WARNINGS or text in self.manifest["warnings"]:
            return
        self._warning_counts[federate] += 1
        if self._warning_counts[federate] > MAX_WARNINGS:
            text = f"{federate or 'the run'}: further warnings are left out."
        self.manifest["warnings"].append(text)
        if federate:
            append_to_log(self.folder, federate, f"Warning: {text}\n")
        self.notice(f"Warning: {text}")

    def profile(self, federate: str, initializing: float, computing: float, waiting: float) -> None:
        """Keep the wall seconds that a federate spent in each way."""
        times = {"initializing": initializing, "computing": computing, "waiting": waiting}
        self.manifest["profile"][federate] = times

    def tick(self, waiting_for: list[str]) -> None:
        """Write out what was recorded, and tell the user how things stand."""
        self.ticked = monotonic()
        reached = self.reached()
        waited = self.ticked - self._progressed_at
        if reached != self._reached:
            self._note_progress(reached)
        elif waiting_for and waited > self._notice_after:
            self._notice_after += min(self._notice_after, LONGEST_SILENCE)
            when = f"at t = {reached / SECOND:.15g} s" if self._running else "to start"
            self.notice(f"Waited {waited:.0f} s {when} for: {', '.join(waiting_for)}")
        if self._running:
            self._running.writer.flush()
        self._listener.progress(reached / SECOND, self.manifest["duration"])

    def _note_progress(self, reached: int) -> None:
        self._reached = reached
        self._progressed_at = monotonic()
        self._notice_after = FIRST_NOTICE

    def _close_completed(self) -> None:
        assert self._running
        self._note_end("completed")
        checks = self._running.plan.checks
        for check in checks:
            if warning := cut_short(check, self.folder):
                self.warn(None, warning)
        self.manifest["checks"] = [asdict(judge(check, self.folder)) for check in checks]
        self._write_results()

    def _close_failed(self, failure: BaseException) -> None:
        with suppress(OSError):  # a full disk may be the very failure
            self.tick([])
        if isinstance(failure, KeyboardInterrupt):
            self._note_end("interrupted")
        else:
            self._note_end("failed")
            self.manifest["error"] = str(failure)
        if isinstance(failure, RunError) and failure.federate:
            append_to_log(self.folder, failure.federate, f"{failure}\n")
        with suppress(OSError):
            self._write_results()

    def _note_end(self, status: str) -> None:
        self.manifest["status"] = status
        self.manifest["reached"] = self._reached / SECOND
        self.manifest["wall_seconds"] = round(monotonic() - self._started_at, 3)
        if self._running and isinstance(self._running.scheduler, PacedScheduler):
            self.manifest["real_time"] = self._running.scheduler.punctuality.summary()

    def _write_results(self) -> None:
        run_folder.write_manifest(self.folder, self.manifest)
        if self._running and self._report:
            write_report(self.folder, self._running.plan, self.manifest)
