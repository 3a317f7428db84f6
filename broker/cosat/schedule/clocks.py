"""Where each federate and each stepping loop stands, and what is on its way to them."""

from collections import deque
from math import ceil

from cosat.scenario.plan import Feed, Wired
from cosat.schedule.grants import Sample
from cosat.values import Block

# A federate may run ahead of the slowest by this many steps, or fewer if its values are large.
WINDOW_STEPS = 256
LOOP_WINDOW_STEPS = 2048  # in a stepping loop, where steps are quicker
WINDOW_BYTES = 4_000_000

QUICK_STEP = 50e-6  # seconds. A step that takes less costs less than the messages about it

NEVER = 2**65  # later than any time, even less any delay


class Link:
    """One subscriber's view of one topic."""

    def __init__(self, publisher: "Clock", feed: Feed, every: bool, before: bool, mode: str):
        self.publisher = publisher
        self.delay = feed.delay
        self.max_age = NEVER if feed.max_age is None else feed.max_age
        self.every = every
        self.is_plain = feed.max_age is None and not every
        self.sees_end = before and mode == "gauss-seidel"
        self.bound = -feed.delay if before else -1  # for the subscriber's next step
        self.visible: deque[Sample] = deque(maxlen=None if every else 1)  # stamps up to the bound
        self.future: deque[Sample] = deque()  # stamps past it

    def add(self, sample: Sample) -> None:
        """Keep a sample for the subscriber's steps to come."""
        (self.visible if sample[0] <= self.bound else self.future).append(sample)

    def sift(self) -> Sample | list[Sample] | None:
        """What the next step sees, where age counts or it wants every sample."""
        young = [sample for sample in self.visible if sample[0] >= self.bound - self.max_age]
        if not self.every:
            return young[0] if young else None
        self.visible.clear()
        return young


class Clock:
    """Where one federate stands."""

    def __init__(self, place: int, federate: Wired, duration: int) -> None:
        self.place, self.name = place, federate.name
        self.duration = duration
        self.step = federate.step
        self._numerator, self._denominator = federate.step.as_integer_ratio()
        self.reach = ceil(window(WINDOW_STEPS, federate.bytes_per_step) * federate.step)
        self.limit = duration  # no step that ends later is granted
        self.patience = 0  # how much time's worth of inputs it waits to gather for one grant

        self.number = 0  # of the next step to grant,
        self.start = self.end = 0  # which has these times
        self.in_flight: deque[int] = deque()  # the ends of steps granted but not completed
        self.next_stamp = 0
        self.reached = 0

        self.loop: Loop | None = None
        self.links: list[Link] = []
        self.reader_count = 0  # of subscriptions to it
        self.heard: list[tuple[int, Audience]] = []  # the outputs that the broker passes on
        self.dependants = {place: self}

    def can_step(self, margin: int) -> bool:
        """Whether there is a next step, and all it may see is known, by `margin` or more."""
        for link in self.links:
            if link.publisher.next_stamp <= link.bound + margin:
                return False
        return self.end <= self.limit

    def end_of(self, number: int) -> int:
        """It is rounded from the exact time, so errors never add up. The last is cut short."""
        end = (2 * number * self._numerator // self._denominator + 1) // 2
        if end < self.duration:
            return end
        before = (2 * (number - 1) * self._numerator // self._denominator + 1) // 2
        return self.duration if before < self.duration else NEVER

    def move_to(self, number: int) -> None:
        """Make a later step the next."""
        self.start = self.end if number == self.number + 1 else self.end_of(number - 1)
        self.end = self.end_of(number)
        self.number = number
        for link in self.links:
            link.bound = (self.end if link.sees_end else self.start) - link.delay


class Loop:
    """The federates that one process steps by itself, applying the time rule among them."""

    def __init__(self, index: int, clocks: list[Clock]) -> None:
        self.index, self.clocks = index, clocks
        self.publishers: dict[str, Clock] = {}  # outside it
        self.unsent: dict[str, list[Block]] = {}
        self.limits: list[int] = []  # of its latest grant
        self.in_flight: deque[int] = deque()  # not empty while that is unanswered
        self.dependants: dict[int, Clock] = {}
        self.is_quick = False  # in its last grant
        for clock in clocks:
            clock.loop = self
            clock.in_flight = self.in_flight

    def gains_by_waiting(self) -> bool:
        """Whether its only publisher is about to answer, and so to allow it more steps at once.

        Where steps are quick, fewer messages are worth more than working at the same time.
        """
        if not self.is_quick or len(self.publishers) != 1:
            return False
        (publisher,) = self.publishers.values()
        return bool(publisher.in_flight and publisher.loop and publisher.loop.is_quick)


class Audience:
    """Who reads a topic outside its publisher's loop."""

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self.links: list[Link] = []  # of federates that are granted each step
        self.loops: list[Loop] = []

    def pass_to_loops(self, block: Block) -> None:
        """Keep samples for each loop's next grant."""
        for loop in self.loops:
            loop.unsent.setdefault(self.topic, []).append(block)


def window(most_steps: int, bytes_per_step: int) -> int:
    """How many steps a federate may run ahead."""
    return max(2, min(most_steps, WINDOW_BYTES // bytes_per_step))


def outside_cycles(clocks: list[Clock]) -> list[Clock]:
    """The federates from which no chain of subscriptions leads into a cycle."""
    readers = {clock: clock.reader_count for clock in clocks}
    found = [clock for clock in clocks if not readers[clock]]
    for clock in found:  # which grows
        for link in clock.links:
            readers[link.publisher] -= 1
            if not readers[link.publisher]:
                found.append(link.publisher)
    return found
