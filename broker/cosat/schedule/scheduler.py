"""The time rule, for the broker. runtime/loop/kernel.py has it for one process.

A federate stepping from `start` to `end` sees, for each subscription, the newest value stamped no
later than a bound: `end - delay` in Gauss-Seidel mode if the publisher is listed before it, and
`start - delay` otherwise. Initializing is step number 0, from 0 to 0.

A step is granted once each of its publishers' next stamp is past the bound, for then nothing that
it may see is still to come. So what a step sees never depends on the order in which grants are
answered.

Of the steps not yet completed, take the one with the least (end, place in the list). A publisher
listed before it has its next stamp past `end`; any other has it at `end` or later, which is past
`start`. So that step can always be granted, and no wiring deadlocks.

Most federates are in a process's stepping loop. The loop gets one grant for all of them as soon as
any has a step that can be granted, goes as far as it can, and says how far that was.
"""

from collections.abc import Iterable, Sequence
from heapq import heappop, heapreplace
from math import ceil, inf
from typing import Any

from cosat import values
from cosat.scenario.plan import Plan, Wired
from cosat.scenario.schema import MAX_TIME
from cosat.schedule.clocks import (
    LOOP_WINDOW_STEPS,
    NEVER,
    QUICK_STEP,
    Audience,
    Clock,
    Link,
    Loop,
    outside_cycles,
    window,
)
from cosat.schedule.grants import Grant, LoopGrant, Outputs, Publication, Step
from cosat.values import Block


class Scheduler:
    """Federates are known by their place in the list, and loops by their index."""

    def __init__(self, plan: Plan, loops: Sequence[Sequence[int]] = ()) -> None:
        """`loops` has the places in each stepping loop. Other federates are granted each step."""
        self._ports, self._mode = plan.topics, plan.scenario.mode
        self._clocks = [
            Clock(*listed, plan.scenario.duration) for listed in enumerate(plan.federates)
        ]
        self._by_name = {clock.name: clock for clock in self._clocks}
        self._loops = [
            Loop(index, [self._clocks[place] for place in places])
            for index, places in enumerate(loops)
        ]
        self._audiences: dict[str, Audience] = {}
        for clock, federate in zip(self._clocks, plan.federates, strict=True):
            self._subscribe(clock, federate)
        for clock, federate in zip(self._clocks, plan.federates, strict=True):
            topics = enumerate(f"{federate.name}/{output}" for output in federate.outputs)
            clock.heard = [
                (i, self._audiences[topic]) for i, topic in topics if topic in self._audiences
            ]
        for loop in self._loops:
            self._set_window(loop, plan)
        for clock in outside_cycles(self._clocks):
            clock.patience = clock.reach // 8
        self._in_flight = 0  # steps, and grants to loops
        self._heap = [(0, clock.place) for clock in self._clocks]  # may lag behind the clocks
        self._frontier = 0
        self._held_by_window: dict[int, Clock] = {}

    def grants(self, after: int | None = None) -> list[Grant | LoopGrant]:
        """Grant all that can be granted, or with `after`, what that federate's move has freed.

        The second form saves messages: while others are at work, a federate that no cycle waits for
        is left until it can take many steps at once. In a loop, any federate stands for all.
        """
        if (earliest := self._earliest()) is None:
            return []
        candidates: Iterable[Clock] = self._clocks
        if after is not None:
            mover = self._clocks[after]
            candidates = (mover.loop or mover).dependants.values()
        frontier = earliest.next_stamp
        if frontier > self._frontier and self._held_by_window:
            candidates, self._held_by_window = [*candidates, *self._held_by_window.values()], {}
        self._frontier = frontier

        grants: list[Grant | LoopGrant] = []
        for clock in candidates:
            if clock.in_flight or not clock.can_step(0 if after is None else clock.patience):
                continue
            # Waiting until half the window is free makes for few, long grants.
            if clock.end > frontier + clock.reach // 2:
                self._held_by_window[clock.place] = clock
            elif not clock.loop:
                grants.append(self._grant_steps(clock, frontier + clock.reach))
            elif after is None or not clock.loop.gains_by_waiting():
                grants.append(self._grant_loop(clock.loop, frontier + clock.reach))
        return grants if self._in_flight or after is None else self.grants()

    def complete(self, place: int, outputs: Outputs) -> int:
        """Publish the outputs of a federate's oldest step in flight, and return their stamp."""
        clock = self._clocks[place]
        in_flight = clock.in_flight
        stamp = clock.reached = in_flight.popleft()
        self._in_flight -= 1
        clock.next_stamp = in_flight[0] if in_flight else clock.end
        for index, audience in clock.heard:
            if (value := outputs[index]) is not None:
                for link in audience.links:
                    link.add((stamp, value))
                if audience.loops:
                    audience.pass_to_loops(
                        values.block_of(self._ports[audience.topic], stamp, value)
                    )
        return stamp

    def settle(self, place: int, outputs: Outputs) -> Iterable[Publication]:
        """`complete`, in the form that an iterated group needs too."""
        return ((place, self.complete(place, outputs), outputs),)

    def publish(self, topic: str, block: Block) -> None:
        """Pass on what a federate in a loop has published. It comes before the loop's progress."""
        if audience := self._audiences.get(topic):
            audience.pass_to_loops(block)
            for sample in values.samples_in(self._ports[topic], block) if audience.links else ():
                for link in audience.links:
                    link.add(sample)

    def progress(
        self, index: int, counts: Sequence[int], is_answer: bool, seconds: float = inf
    ) -> None:
        """Note how many steps each federate of a loop has completed, and if its grant is over.

        `seconds` is how long that took it. Raises ValueError for a count that was not granted.
        """
        loop = self._loops[index]
        loop.is_quick = seconds < QUICK_STEP * (counts[0] - loop.clocks[0].number)
        for clock, count, limit in zip(loop.clocks, counts, loop.limits, strict=True):
            if count != clock.number:
                if count < clock.number or clock.end_of(count - 1) > limit:
                    raise ValueError("a step was taken that was not granted")
                clock.move_to(count)
                clock.reached = clock.start
                clock.next_stamp = clock.end
        if is_answer and loop.in_flight:
            loop.in_flight.clear()
            self._in_flight -= 1

    def is_over(self) -> bool:
        """Whether every federate has completed its last step."""
        return not self._in_flight and self._earliest() is None

    def until_release(self) -> float:
        """Seconds until time alone frees a step, which it does only in real time."""
        return inf

    def in_flight(self, place: int) -> int:
        """How many steps a federate has been granted and has not completed."""
        return len(self._clocks[place].in_flight)

    def reached(self, place: int | None = None) -> int:
        """The time up to which one federate, or every federate, has completed its steps."""
        clocks = self._clocks if place is None else [self._clocks[place]]
        return min(clock.reached for clock in clocks)

    def first_in_turn(self, index: int) -> int:
        """The place of the federate whose step a loop takes first."""
        return min(self._loops[index].clocks, key=lambda c: (not c.can_step(0), c.end)).place

    def furthest(self, place: int) -> int | None:
        """How far a federate may have got unheard, if it has been granted more than one step."""
        clock = self._clocks[place]
        if not clock.loop:
            return clock.in_flight[-1] if len(clock.in_flight) > 1 else None
        furthest = clock.loop.limits[clock.loop.clocks.index(clock)] if clock.in_flight else 0
        for link in clock.links:
            if link.publisher.loop is not clock.loop:
                lead = 0 if link.sees_end else ceil(clock.step)
                furthest = min(furthest, link.publisher.next_stamp + link.delay + lead)
        return furthest if furthest > clock.end + clock.step else None

    def _subscribe(self, clock: Clock, federate: Wired) -> None:
        for name, feed in federate.feeds.items():
            for term in feed.terms:
                publisher = self._by_name[term.federate]
                every = federate.inputs[name].every_sample
                link = Link(publisher, feed, every, publisher.place < clock.place, self._mode)
                clock.links.append(link)
                publisher.reader_count += 1
                publisher.dependants[clock.place] = clock
                if clock.loop and clock.loop is publisher.loop:
                    continue
                audience = self._audiences.setdefault(term.topic, Audience(term.topic))
                if not clock.loop:
                    audience.links.append(link)
                elif clock.loop not in audience.loops:
                    audience.loops.append(clock.loop)
                    clock.loop.publishers[publisher.name] = publisher

    def _set_window(self, loop: Loop, plan: Plan) -> None:
        """One for the whole loop. Only what leaves the loop waits in the broker's memory."""
        topics = [audience.topic for clock in loop.clocks for _, audience in clock.heard]
        size = 1 + sum(values.usual_size(self._ports[topic]) for topic in topics)
        reach = ceil(window(LOOP_WINDOW_STEPS, size) * min(clock.step for clock in loop.clocks))
        if len(loop.clocks) == len(self._clocks):
            reach = 2 * plan.scenario.duration
        for clock in loop.clocks:
            clock.reach = reach
            loop.dependants |= clock.dependants

    def _earliest(self) -> Clock | None:
        """Who has the least step not yet completed, which is always grantable. None at the end."""
        heap = self._heap
        while heap:
            stamp, place = heap[0]
            clock = self._clocks[place]
            if clock.next_stamp == stamp:
                return clock
            if clock.next_stamp == NEVER:
                heappop(heap)
            else:
                heapreplace(heap, (clock.next_stamp, place))
        return None

    def _grant_loop(self, loop: Loop, limit: int) -> LoopGrant:
        loop.in_flight.append(limit)
        self._in_flight += 1
        loop.limits = [min(limit, clock.limit) for clock in loop.clocks]
        known = {name: min(clock.next_stamp, MAX_TIME) for name, clock in loop.publishers.items()}
        samples, loop.unsent = loop.unsent, {}
        return LoopGrant(loop.index, loop.limits, known, samples)

    def _grant_steps(self, clock: Clock, limit: int) -> Grant:
        grant = Grant(clock.place, clock.number, [self._take(clock)])
        while clock.can_step(0) and clock.end <= limit:
            grant.steps.append(self._take(clock))
        return grant

    def _take(self, clock: Clock) -> Step:
        """Grant a federate's next step, which must be grantable."""
        seen: list[Any] = []
        for link in clock.links:
            if link.is_plain:
                seen.append(link.visible[0] if link.visible else None)
            else:
                seen.append(link.sift())
        step = (clock.start, clock.end, seen)
        clock.in_flight.append(clock.end)
        self._in_flight += 1
        clock.move_to(clock.number + 1)
        for link in clock.links:
            while link.future and link.future[0][0] <= link.bound:
                link.visible.append(link.future.popleft())
        return step
