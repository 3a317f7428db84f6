"""Everything that a run leaves behind and tells its user, in one place for every placement."""

import logging
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from time import monotonic

from cosat.errors import RunError
from cosat.network.settings import Settings
from cosat.results import folder as run_folder
from cosat.results.report import write_report
from cosat.results.topic_writer import TopicWriter
from cosat.results.verdicts import early_silence, judge
from cosat.runtime.logs import append_to_log
from cosat.scenario.dry_run import DryRun
from cosat.scenario.plan import Plan
from cosat.schedule.iteration import Iterating, without_inner_links
from cosat.schedule.pacing import PacedScheduler
from cosat.schedule.scheduler import Scheduler
from cosat.units import SECOND
from cosat.values import Block

MAX_WARNINGS = 20  # for each federate
PATIENCE = 5.0  # seconds without progress before the user is told who is awaited


class Listener:
    """Hears how a run is going. This one, for `cosat.run`, logs what must not go unsaid."""

    def progress(self, time: float, duration: float) -> None:
        pass

    def notice(self, text: str) -> None:
        logging.getLogger("cosat").warning("%s", text)

    def finishing(self) -> None:
        """The steps are over, and only the results are left to write."""


class Recorder:
    record: Callable[[int, Block], None]
    """Takes the index of a topic and a block of it, from `begin` on."""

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
        self._listener, self._report = listener, report
        self.real_time, self._strict = settings.real_time, settings.fail_on_overrun
        self.notice, self.finishing = listener.notice, listener.finishing
        self._running: tuple[Plan, TopicWriter, Scheduler] | None = None
        self._warned: Counter[str | None] = Counter()
        self.ticked = self._started = self._moved = monotonic()
        self._patience = PATIENCE
        self._reached = 0
        self.reached: Callable[[], int] = lambda: 0
        """The time up to which every federate has stepped."""
        run_folder.write_manifest(folder, self.manifest)
        for entry in ready.scenario.entries:
            append_to_log(folder, entry.name, "")

    def begin(self, plan: Plan, loops: list[list[int]]) -> Scheduler | Iterating:
        """Start recording, and give the schedule. `loops` has the places in each stepping loop."""
        outer = without_inner_links(plan)
        scheduler: Scheduler
        if self.real_time:
            scheduler = PacedScheduler(outer, self.real_time, self._strict, monotonic, loops)
        else:
            scheduler = Scheduler(outer, loops)
        writer = TopicWriter(self.folder, plan)
        self._running, self.record = (plan, writer, scheduler), writer.record
        self._moved, self._patience, self.reached = monotonic(), PATIENCE, scheduler.reached
        self.manifest["topics"] = run_folder.describe_topics(plan)
        run_folder.write_manifest(self.folder, self.manifest)
        return Iterating(scheduler, plan) if plan.scenario.groups else scheduler

    def warn(self, federate: str | None, message: str) -> None:
        text = f"{federate}: {message}" if federate else message
        if self._warned[federate] > MAX_WARNINGS or text in self.manifest["warnings"]:
            return
        self._warned[federate] += 1
        if self._warned[federate] > MAX_WARNINGS:
            text = f"{federate or 'the run'}: further warnings are left out."
        self.manifest["warnings"].append(text)
        if federate:
            append_to_log(self.folder, federate, f"Warning: {text}\n")
        self._listener.notice(f"Warning: {text}")

    def profile(self, federate: str, initializing: float, computing: float, waiting: float) -> None:
        times = {"initializing": initializing, "computing": computing, "waiting": waiting}
        self.manifest["profile"][federate] = times

    def tick(self, waiting_for: list[str]) -> None:
        """Write out what was recorded, and tell the user how things stand."""
        now = self.ticked = monotonic()
        reached = self.reached()
        if reached != self._reached:
            self._reached, self._moved, self._patience = reached, now, PATIENCE
        elif waiting_for and now - self._moved > self._patience:
            self._patience += min(self._patience, 60)
            when = f"at t = {reached / SECOND:.15g} s" if self._running else "to start"
            self.notice(f"Waited {now - self._moved:.0f} s {when} for: {', '.join(waiting_for)}")
        if self._running:
            self._running[1].flush()
        self._listener.progress(reached / SECOND, self.manifest["duration"])

    def close(self, failure: BaseException | None) -> None:
        """Say how the run ended, judge the checks if it completed, and write the report."""
        with suppress(OSError):  # a full disk may be the very failure
            self.tick([])
        if self._running and isinstance(scheduler := self._running[2], PacedScheduler):
            self.manifest["real_time"] = scheduler.punctuality.summary()
        self.manifest["reached"] = self._reached / SECOND
        self.manifest["wall_seconds"] = round(monotonic() - self._started, 3)
        if failure is None:
            assert self._running
            checks = self._running[0].checks
            for warning in filter(None, (early_silence(check, self.folder) for check in checks)):
                self.warn(None, warning)
            verdicts = [judge(check, self.folder) for check in checks]
            self.manifest |= {"status": "completed", "checks": [*map(asdict, verdicts)]}
            self._write_results()
            return
        interrupted = isinstance(failure, KeyboardInterrupt)
        self.manifest["status"] = "interrupted" if interrupted else "failed"
        self.manifest["error"] = None if interrupted else str(failure)
        if isinstance(failure, RunError) and failure.federate:
            append_to_log(self.folder, failure.federate, f"{failure}\n")
        with suppress(OSError):
            self._write_results()

    def _write_results(self) -> None:
        run_folder.write_manifest(self.folder, self.manifest)
        if self._running and self._report:
            write_report(self.folder, self._running[0], self.manifest)
