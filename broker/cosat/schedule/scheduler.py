"""The time rule.

A federate stepping from `start` to `end` sees, for each subscription, the newest value stamped no
later than a bound: `end - delay` in Gauss-Seidel mode if the publisher is listed before it, and
`start - delay` otherwise. Initializing is step number 0, from 0 to 0.

A step is granted once each of its publishers' next stamp is past the bound, for then nothing that
it may see is still to come. So what a step sees never depends on the order in which grants are
answered.

Of the steps not yet completed, take the one with the least (end, place in the list). A publisher
listed before it has its next stamp past `end`; any other has it at `end` or later, which is past
`start`. So that step can always be granted, and no wiring deadlocks.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from heapq import heappop, heapreplace
from math import ceil, inf
from typing import Any, NamedTuple

from cosat.scenario.plan import Feed, Plan, Wired

Sample = tuple[int, bytes]
"""A stamp and a value."""
Step = tuple[int, int, list[Any]]
"""Start, end, and for each term of each feed a Sample, None, or a list of every new Sample."""
Outputs = Sequence[bytes | None]
Publication = tuple[int, int, Outputs]
"""A place, a stamp and the outputs to record."""

# A federate may run ahead of the slowest by this many steps, or fewer if its values are large.
WINDOW_STEPS = 256
WINDOW_BYTES = 4_000_000

_NEVER = 2**65  # later than any time, even less any delay


class Grant(NamedTuple):
    place: int
    number: int
    """Of the first step; the others follow on."""
    steps: list[Step]


class _Link:
    """One subscriber's view of one topic."""

    def __init__(self, publisher: "_Clock", feed: Feed, every: bool, before: bool, mode: str):
        self.publisher = publisher
        self.delay = feed.delay
        self.max_age = _NEVER if feed.max_age is None else feed.max_age
        self.every = every
        self.is_plain = feed.max_age is None and not every
        self.sees_end = before and mode == "gauss-seidel"
        self.bound = -feed.delay if before else -1  # for the subscriber's next grant
        self.visible: deque[Sample] = deque(maxlen=None if every else 1)  # stamps up to the bound
        self.future: deque[Sample] = deque()  # stamps past it

    def sift(self) -> Sample | list[Sample] | None:
        """What the next step sees, where age counts or it wants every sample."""
        young = [sample for sample in self.visible if sample[0] >= self.bound - self.max_age]
        if not self.every:
            return young[0] if young else None
        self.visible.clear()
        return young


class _Clock:
    """Where one federate stands."""

    def __init__(self, place: int, federate: Wired, duration: int) -> None:
        self.place = place
        self.duration = duration
        self.numerator, self.denominator = federate.step.as_integer_ratio()
        window = max(2, min(WINDOW_STEPS, WINDOW_BYTES // federate.bytes_per_step))
        self.reach = ceil(window * federate.step)
        self.limit = duration  # no step that ends later is granted
        self.patience = 0  # how much time's worth of inputs it waits to gather for one grant

        self.granted = 0  # so also the number of the next step to grant,
        self.start = self.end = 0  # which has these times
        self.in_flight: deque[int] = deque()  # the ends of steps granted but not completed
        self.next_stamp = 0
        self.reached = 0

        self.links: list[_Link] = []
        self.audiences: list[list[_Link]] = [[] for _ in federate.outputs]
        self.heard: list[tuple[int, list[_Link]]] = []  # the outputs that have an audience
        self.dependants = {place: self}

    def can_step(self, margin: int) -> bool:
        """Whether there is a next step, and all it may see is known, by `margin` or more."""
        for link in self.links:
            if link.publisher.next_stamp <= link.bound + margin:
                return False
        return self.end <= self.limit


class Scheduler:
    """Federates are known by their place in the list."""

    def __init__(self, plan: Plan) -> None:
        scenario = plan.scenario
        self._clocks = [_Clock(*listed, scenario.duration) for listed in enumerate(plan.federates)]
        publishers = {
            f"{federate.name}/{output}": (clock, audience)
            for clock, federate in zip(self._clocks, plan.federates, strict=True)
            for output, audience in zip(federate.outputs, clock.audiences, strict=True)
        }
        for clock, federate in zip(self._clocks, plan.federates, strict=True):
            for name, feed in federate.feeds.items():
                for term in feed.terms:
                    publisher, audience = publishers[term.topic]
                    every = federate.inputs[name].every_sample
                    before = publisher.place < clock.place
                    link = _Link(publisher, feed, every, before, scenario.mode)
                    clock.links.append(link)
                    audience.append(link)
                    publisher.dependants[clock.place] = clock
        for clock in self._clocks:
            clock.heard = [(i, links) for i, links in enumerate(clock.audiences) if links]
        for clock in _outside_loops(self._clocks):
            clock.patience = clock.reach // 8
        self._steps_in_flight = 0
        self._heap = [(0, clock.place) for clock in self._clocks]  # may lag behind the clocks
        self._frontier = 0
        self._held_by_window: dict[int, _Clock] = {}

    def earliest(self) -> int | None:
        """Who has the least step not yet completed, which is always grantable. None at the end."""
        heap = self._heap
        while heap:
            stamp, place = heap[0]
            actual = self._clocks[place].next_stamp
            if actual == stamp:
                return place
            if actual == _NEVER:
                heappop(heap)
            else:
                heapreplace(heap, (actual, place))
        return None

    def take(self, place: int) -> Step:
        """Grant a federate's next step, which must be grantable."""
        clock = self._clocks[place]
        start, end = clock.start, clock.end
        clock.in_flight.append(end)
        clock.granted += 1
        self._steps_in_flight += 1
        # Each end is rounded from its exact time, so errors never add up.
        following = (2 * clock.granted * clock.numerator // clock.denominator + 1) // 2
        if following >= clock.duration:
            following = clock.duration if end < clock.duration else _NEVER
        clock.start, clock.end = end, following

        seen: list[Any] = []
        for link in clock.links:
            visible, future = link.visible, link.future
            if link.is_plain:
                seen.append(visible[0] if visible else None)
            else:
                seen.append(link.sift())
            bound = link.bound = (following if link.sees_end else end) - link.delay
            while future and future[0][0] <= bound:
                visible.append(future.popleft())
        return start, end, seen

    def complete(self, place: int, outputs: Outputs) -> int:
        """Publish the outputs of a federate's oldest step in flight, and return their stamp."""
        clock = self._clocks[place]
        in_flight = clock.in_flight
        stamp = clock.reached = in_flight.popleft()
        self._steps_in_flight -= 1
        clock.next_stamp = in_flight[0] if in_flight else clock.end
        for index, audience in clock.heard:
            if (value := outputs[index]) is not None:
                sample = (stamp, value)
                for link in audience:
                    (link.visible if stamp <= link.bound else link.future).append(sample)
        return stamp

    def settle(self, place: int, outputs: Outputs) -> Iterable[Publication]:
        """`complete`, in the form that an iterated group needs too."""
        return ((place, self.complete(place, outputs), outputs),)

    def grants(self, after: int | None = None) -> list[Grant]:
        """Grant all that can be granted, or with `after`, what that federate's move has freed.

        The second form saves messages: while others are at work, a federate that no loop waits for
        is left until it can take many steps at once.
        """
        if (earliest := self.earliest()) is None:
            return []
        candidates: Iterable[_Clock] = self._clocks
        if after is not None:
            candidates = self._clocks[after].dependants.values()
        frontier = self._clocks[earliest].next_stamp
        if frontier > self._frontier and self._held_by_window:
            candidates, self._held_by_window = [*candidates, *self._held_by_window.values()], {}
        self._frontier = frontier

        grants = []
        for clock in candidates:
            if clock.in_flight or not clock.can_step(0 if after is None else clock.patience):
                continue
            # Waiting until half the window is free makes for few, long grants.
            if clock.end > frontier + clock.reach // 2:
                self._held_by_window[clock.place] = clock
                continue
            number, steps = clock.granted, [self.take(clock.place)]
            while clock.can_step(0) and clock.end <= frontier + clock.reach:
                steps.append(self.take(clock.place))
            grants.append(Grant(clock.place, number, steps))
        return grants if self._steps_in_flight or after is None else self.grants()

    def is_over(self) -> bool:
        return self.earliest() is None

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


def _outside_loops(clocks: list[_Clock]) -> list[_Clock]:
    """The federates from which no chain of subscriptions leads into a loop."""
    readers = {clock: sum(map(len, clock.audiences)) for clock in clocks}
    found = [clock for clock in clocks if not readers[clock]]
    for clock in found:  # which grows
        for link in clock.links:
            readers[link.publisher] -= 1
            if not readers[link.publisher]:
                found.append(link.publisher)
    return found
