"""The time rule, for the broker. runtime/loop/kernel.py has it for one process.

A federate stepping from `start` to `end` sees, for each subscription, the newest value stamped no
later than a bound: `end - delay` in Gauss-Seidel mode if the publisher is listed before it, and
`start - delay` otherwise. Initializing is step number 0, from 0 to 0. A topic that is averaged over
the step has the bound `end - delay - 1`, in any mode and order.

A step is granted once each of its publishers' next stamp is past the bound, for then nothing that
it may see is still to come. So what a step sees never depends on the order in which grants are
answered.

Of the steps not yet completed, take the one with the least (end, place in the list). A publisher
listed before it has its next stamp past `end`; any other has it at `end` or later, which is past
the bound. So that step can always be granted, and no wiring deadlocks.

The end of that step is the frontier. No federate is granted more than its window past the frontier,
which bounds the samples that wait in memory.

Most federates are in a process's stepping loop. The loop gets one grant for all of them as soon as
any has a step that can be granted, goes as far as it can, and says how far that was.
"""

from collections.abc import Iterable, Sequence
from heapq import heappop, heapreplace
from math import inf

from cosat.scenario.plan import Plan
from cosat.scenario.schema import MAX_TIME
from cosat.schedule.clocks import NEVER, Clock, Loop
from cosat.schedule.grants import Grant, LoopGrant, Outputs, Publication, Step
from cosat.schedule.topology import Topology
from cosat.values import Block


class Scheduler:
    """Decides who may step. Call `grants`, report what came of them, and repeat until `is_over`.

    A `Grant` is answered with `complete`, and a `LoopGrant` with `publish` and then `progress`.
    Federates are known by their place in the list, and loops by their index.
    """

    def __init__(self, plan: Plan, loops: Sequence[Sequence[int]] = ()) -> None:
        """`loops` has the places in each stepping loop. Other federates are granted each step."""
        topology = Topology(plan, loops)
        self._clocks = topology.clocks
        self._loops = topology.loops
        self._subscribers = topology.subscribers
        self._in_flight = 0  # how many steps, and grants to loops, are unanswered
        self._heap = [(0, clock.place) for clock in self._clocks]  # may lag behind the clocks
        self._frontier = 0
        self._held_by_window: dict[int, Clock] = {}

    def grants(self, after: int | None = None) -> list[Grant | LoopGrant]:
        """Grant all that can be granted, or only what the answer of the federate `after` has freed.

        The second form saves messages: while others are at work, a federate that no cycle waits for
        is left until it can take many steps at once. In a loop, any federate stands for all.
        """
        frontier = self._find_frontier()
        if frontier == NEVER:
            return []
        may_wait = after is not None

        grants: list[Grant | LoopGrant] = []
        for clock in self._candidates(after, frontier):
            margin = clock.batch_span if may_wait else 0
            if clock.in_flight or not clock.can_step(margin):
                continue
            limit = frontier + clock.window
            # Waiting until half the window is free makes for few, long grants.
            if clock.end > frontier + clock.window // 2:
                self._held_by_window[clock.place] = clock
            elif not clock.loop:
                grants.append(self._grant_steps(clock, limit))
            elif not (may_wait and clock.loop.gains_by_waiting()):
                grants.append(self._grant_loop(clock.loop, limit))

        if may_wait and not self._in_flight:  # nobody is at work, so waiting would never end
            return self.grants()
        return grants

    def complete(self, place: int, outputs: Outputs) -> int:
        """Publish the outputs of a federate's oldest step in flight, and return their stamp."""
        clock = self._clocks[place]
        stamp = clock.in_flight.popleft()
        self._in_flight -= 1
        clock.reached = stamp
        clock.next_stamp = clock.in_flight[0] if clock.in_flight else clock.end
        for index, subscribers in clock.subscribers.items():
            value = outputs[index]
            if value is not None:
                subscribers.deliver_value(stamp, value)
        return stamp

    def settle(self, place: int, outputs: Outputs) -> Iterable[Publication]:
        """Complete a step, and return what to record. `Iterating` may hold a step back."""
        stamp = self.complete(place, outputs)
        return [(place, stamp, outputs)]

    def publish(self, topic: str, block: Block) -> None:
        """Pass on what a federate in a loop has published. Call this before `progress`."""
        if subscribers := self._subscribers.get(topic):
            subscribers.deliver_block(block)

    def progress(
        self, index: int, counts: Sequence[int], is_answer: bool, seconds: float = inf
    ) -> None:
        """Note how many steps each federate of a loop has completed, and if the grant is over.

        `seconds` is the wall time that the loop took. Raises ValueError for a step not granted.
        """
        loop = self._loops[index]
        loop.move_to(counts, seconds)
        if is_answer and loop.in_flight:
            loop.in_flight.clear()
            self._in_flight -= 1

    def is_over(self) -> bool:
        """Whether every federate has completed its last step."""
        return not self._in_flight and self._find_frontier() == NEVER

    def until_release(self) -> float:
        """Return the seconds until time alone frees a step, which it does only in real time."""
        return inf

    def in_flight(self, place: int) -> int:
        """Return how many steps a federate has been granted and has not completed."""
        return len(self._clocks[place].in_flight)

    def reached(self, place: int | None = None) -> int:
        """Return the time up to which one federate, or every federate, has completed its steps."""
        if place is None:
            return min(clock.reached for clock in self._clocks)
        return self._clocks[place].reached

    def first_in_turn(self, index: int) -> int:
        """Return the place of the federate whose step a loop takes first."""
        clocks = self._loops[index].clocks
        return min(clocks, key=lambda clock: (not clock.can_step(), clock.end)).place

    def furthest(self, place: int) -> int | None:
        """Return how far a federate may have got unheard, or None if that is one step at most."""
        return self._clocks[place].furthest()

    def _find_frontier(self) -> int:
        """The end of the least step not yet completed, or NEVER once all are completed."""
        heap = self._heap
        while heap:
            stamp, place = heap[0]
            next_stamp = self._clocks[place].next_stamp
            if next_stamp == stamp:
                return stamp
            if next_stamp == NEVER:
                heappop(heap)
            else:
                heapreplace(heap, (next_stamp, place))
        return NEVER

    def _candidates(self, after: int | None, frontier: int) -> Iterable[Clock]:
        """The federates that an answer from `after`, or a move of the frontier, may have freed."""
        candidates: Iterable[Clock] = self._clocks
        if after is not None:
            clock = self._clocks[after]
            answerer = clock.loop or clock
            candidates = answerer.dependants.values()
        if frontier > self._frontier and self._held_by_window:
            candidates = [*candidates, *self._held_by_window.values()]
            self._held_by_window = {}
        self._frontier = frontier
        return candidates

    def _grant_steps(self, clock: Clock, limit: int) -> Grant:
        grant = Grant(clock.place, clock.number, [])
        while clock.end <= limit and clock.can_step():
            grant.steps.append(self._take_step(clock))
        return grant

    def _take_step(self, clock: Clock) -> Step:
        self._in_flight += 1
        return clock.take_step()

    def _grant_loop(self, loop: Loop, limit: int) -> LoopGrant:
        loop.in_flight.append(limit)
        self._in_flight += 1
        loop.limits = [min(limit, clock.limit) for clock in loop.clocks]
        known = {name: min(clock.next_stamp, MAX_TIME) for name, clock in loop.publishers.items()}
        grant = LoopGrant(loop.index, loop.limits, known, loop.unsent)
        loop.unsent = {}
        return grant
