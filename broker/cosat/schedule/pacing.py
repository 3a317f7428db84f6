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
    """Spans are wall seconds. Jitter is how long after each moment its first step was released."""

    factor: float
    steps: int = 0
    overruns: Counter[str] = field(default_factory=Counter)
    worst_overrun: float = 0.0
    moments: int = 0
    total_jitter: float = 0.0
    worst_jitter: float = 0.0

    def summary(self) -> dict[str, Any]:
        return {
            "factor": self.factor,
            "steps": self.steps,
            "overruns": dict(self.overruns),
            "worst_overrun": self.worst_overrun,
            "mean_jitter": self.total_jitter / max(1, self.moments),
            "worst_jitter": self.worst_jitter,
        }


class PacedScheduler(Scheduler):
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
        self._granted_at = [0.0] * len(loops)
        self.punctuality = Punctuality(factor)
        self._plan, self._strict, self._now = plan, strict, now
        self._origin = inf
        self._uninitialized = len(plan.federates)
        self._newest_moment = -1
        self._deadlines = [0] * len(plan.federates)
        self._overrun: RunError | None = None
        # The shortest step among each federate and its subscribers.
        self._shortest = [
            round(min(plan.federates[place].step for place in clock.dependants))
            for clock in self._clocks
        ]
        # The least delay with which each sees the end of its own step, if it does.
        self._leads = [
            min((link.delay for link in clock.links if link.sees_end), default=MAX_TIME)
            for clock in self._clocks
        ]
        for group in plan.scenario.groups:  # whose members start and end a step together
            for figures in (self._shortest, self._leads):
                shared = min(figures[place] for place in group.places)
                figures[group.places.start : group.places.stop] = [shared] * len(group.places)

    def grants(self, after: int | None = None) -> list[Grant | LoopGrant]:
        if self._overrun:
            raise self._overrun
        now = self._now()
        for clock in self._clocks:
            due = not clock.number or self._wall(self._release(clock.place)) <= now
            clock.limit = min(clock.end, clock.duration) if due else -1
        return super().grants()

    def complete(self, place: int, outputs: Outputs) -> int:
        start = self.reached(place)
        stamp = super().complete(place, outputs)
        self._note_end(place, start, stamp)
        return stamp

    def progress(
        self, index: int, counts: Sequence[int], is_answer: bool, seconds: float = inf
    ) -> None:
        """A grant lets each federate of a loop take one step. They are timed together."""
        for clock, count in zip(self._loops[index].clocks, counts, strict=True):
            if count > clock.number:
                self._note_release(clock, self._granted_at[index])
                self._note_end(clock.place, clock.start, clock.end)
        super().progress(
            index, counts, is_answer
        )  # never quick: a paced step waits for nothing but the clock

    def is_over(self) -> bool:
        return super().is_over() and self.until_release() <= 0

    def until_release(self) -> float:
        if super().is_over():
            return self._wall(self._plan.scenario.duration) - self._now()
        held = (c.place for c in self._clocks if c.limit < c.end <= c.duration and not c.in_flight)
        return min((self._wall(self._release(place)) for place in held), default=inf) - self._now()

    def _take(self, clock: Clock) -> Step:
        self._note_release(clock, self._now())
        return super()._take(clock)

    def _grant_loop(self, loop: Loop, limit: int) -> LoopGrant:
        self._granted_at[loop.index] = self._now()
        return super()._grant_loop(loop, limit)

    def _note_release(self, clock: Clock, now: float) -> None:
        """Of a federate's next step."""
        if not clock.number:
            return
        release, record = self._release(clock.place), self.punctuality
        allowed = round(clock.step) if release == clock.start else self._shortest[clock.place]
        self._deadlines[clock.place] = release + allowed
        if release > self._newest_moment:
            self._newest_moment = release
            jitter = now - self._wall(release)
            record.moments += 1
            record.total_jitter += jitter
            record.worst_jitter = max(record.worst_jitter, jitter)

    def _note_end(self, place: int, start: int, end: int) -> None:
        """Of a step that has just been completed."""
        if end == 0:
            self._uninitialized -= 1
            self._origin = inf if self._uninitialized else self._now()
            return
        record = self.punctuality
        record.steps += 1
        if (late := self._now() - self._wall(max(end, self._deadlines[place]))) > 0:
            name = self._plan.federates[place].name
            record.overruns[name] += 1
            record.worst_overrun = max(record.worst_overrun, late)
            if self._strict and not self._overrun:
                cause = f"its step ended {1000 * late:.3g} ms late (--fail-on-overrun)."
                self._overrun = RunError(cause, name, start / SECOND)

    def _release(self, place: int) -> int:
        clock = self._clocks[place]
        return max(clock.start, clock.end - self._leads[place])

    def _wall(self, time: int) -> float:
        return self._origin + time / SECOND / self.punctuality.factor
