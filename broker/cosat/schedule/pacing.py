"""Real time: the same schedule, with each step also held back until its moment on a clock.

The clock starts when every federate has initialized, and every moment is reckoned from there, so
lateness never adds up. A step is released at the newest stamp that it may see, and never before its
own start. It is late if it ends after the next step that needs it, its own or another's, was due.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

from cosat.errors import RunError
from cosat.scenario.plan import Plan
from cosat.scenario.schema import MAX_TIME
from cosat.schedule.clocks import Clock, Loop
from cosat.schedule.grants import Grant, LoopGrant, Outputs, Step
from cosat.schedule.scheduler import Scheduler
from cosat.units import SECOND


@dataclass
class Punctuality:
    """How well a run keeps to the clock, in wall seconds.

    A moment is a time at which steps are due. Its jitter is how late the first one was released.
    """

    factor: float
    steps: int = 0
    overruns: Counter[str] = field(default_factory=Counter)
    worst_overrun: float = 0.0
    moments: int = 0
    total_jitter: float = 0.0
    worst_jitter: float = 0.0

    def summary(self) -> dict[str, Any]:
        """Return the figures that go into the run's manifest."""
        return {
            "factor": self.factor,
            "steps": self.steps,
            "overruns": dict(self.overruns),
            "worst_overrun": self.worst_overrun,
            "mean_jitter": self.total_jitter / max(1, self.moments),
            "worst_jitter": self.worst_jitter,
        }


class PacedScheduler(Scheduler):
    """A scheduler that runs `factor` model seconds for each second of the wall clock `now`."""

    def __init__(
        self,
        plan: Plan,
        factor: float,
        strict: bool,
        now: Callable[[], float],
        loops: Sequence[Sequence[int]] = (),
    ) -> None:
        """With `strict`, the first overrun raises RunError."""
        super().__init__(plan, loops)
        self._granted_at = [0.0] * len(loops)  # the wall time of each loop's latest grant
        self.punctuality = Punctuality(factor)
        self._duration = plan.scenario.duration
        self._strict = strict
        self._now = now
        self._origin = inf  # the wall time of t = 0
        self._uninitialized = len(plan.federates)
        self._newest_moment = -1
        self._deadlines = [0] * len(plan.federates)
        self._overrun: RunError | None = None
        # The shortest step among each federate and its subscribers.
        self._shortest = [
            round(min(plan.federates[place].step for place in clock.dependants))
            for clock in self._clocks
        ]
        # The least delay with which each federate sees the end of its own step, if it does.
        self._leads = [
            min((link.delay for link in clock.links if link.sees_end), default=MAX_TIME)
            for clock in self._clocks
        ]
        for group in plan.scenario.groups:  # whose members start and end a step together
            for figures in (self._shortest, self._leads):
                shared = min(figures[place] for place in group.places)
                for place in group.places:
                    figures[place] = shared

    def grants(self, after: int | None = None) -> list[Grant | LoopGrant]:
        """Grant each federate's next step if it is due. `after` makes no difference."""
        if self._overrun:
            raise self._overrun
        now = self._now()
        for clock in self._clocks:
            is_due = clock.number == 0 or self._wall(self._release(clock)) <= now
            clock.limit = min(clock.end, clock.duration) if is_due else -1
        return super().grants()

    def complete(self, place: int, outputs: Outputs) -> int:
        """Complete a step as `Scheduler` does, and note whether it was late."""
        start = self.reached(place)
        stamp = super().complete(place, outputs)
        self._note_end(place, start, stamp)
        return stamp

    def progress(
        self, index: int, counts: Sequence[int], is_answer: bool, seconds: float = inf
    ) -> None:
        """Note a loop's progress. A grant allows each federate one step, all timed as one."""
        for clock, count in zip(self._loops[index].clocks, counts, strict=True):
            if count > clock.number:
                self._note_release(clock, self._granted_at[index])
                self._note_end(clock.place, clock.start, clock.end)
        # Without `seconds` the loop never counts as quick, so it waits for nothing but the clock.
        super().progress(index, counts, is_answer)

    def is_over(self) -> bool:
        """Whether every step is completed, and the wall clock too has reached the end."""
        return super().is_over() and self.until_release() <= 0

    def until_release(self) -> float:
        """Return the seconds until the next step that the clock holds back, or the end, is due."""
        if super().is_over():
            return self._wall(self._duration) - self._now()
        releases = [
            self._wall(self._release(clock))
            for clock in self._clocks
            if clock.limit < clock.end <= clock.duration and not clock.in_flight
        ]
        return min(releases, default=inf) - self._now()

    def _take_step(self, clock: Clock) -> Step:
        self._note_release(clock, self._now())
        return super()._take_step(clock)

    def _grant_loop(self, loop: Loop, limit: int) -> LoopGrant:
        self._granted_at[loop.index] = self._now()
        return super()._grant_loop(loop, limit)

    def _note_release(self, clock: Clock, now: float) -> None:
        """Set the deadline of a federate's next step, released `now`, and measure the jitter."""
        if clock.number == 0:
            return
        release = self._release(clock)
        allowed = round(clock.step) if release == clock.start else self._shortest[clock.place]
        self._deadlines[clock.place] = release + allowed
        if release > self._newest_moment:
            self._newest_moment = release
            jitter = now - self._wall(release)
            record = self.punctuality
            record.moments += 1
            record.total_jitter += jitter
            record.worst_jitter = max(record.worst_jitter, jitter)

    def _note_end(self, place: int, start: int, end: int) -> None:
        """Count a step that has just been completed. The last `initialize` starts the clock."""
        if end == 0:
            self._uninitialized -= 1
            if not self._uninitialized:
                self._origin = self._now()
            return
        record = self.punctuality
        record.steps += 1
        deadline = max(end, self._deadlines[place])
        late = self._now() - self._wall(deadline)
        if late > 0:
            name = self._clocks[place].name
            record.overruns[name] += 1
            record.worst_overrun = max(record.worst_overrun, late)
            if self._strict and not self._overrun:
                cause = f"its step ended {1000 * late:.3g} ms late (--fail-on-overrun)."
                self._overrun = RunError(cause, name, start / SECOND)

    def _release(self, clock: Clock) -> int:
        """The model time at which a federate's next step is due."""
        return max(clock.start, clock.end - self._leads[clock.place])

    def _wall(self, time: int) -> float:
        return self._origin + time / SECOND / self.punctuality.factor
