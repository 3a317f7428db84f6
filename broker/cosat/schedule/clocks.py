"""Where each federate and each stepping loop stands, and which samples are on their way to them."""

from collections import deque
from collections.abc import Sequence
from math import ceil

from cosat import values
from cosat.federate import Port
from cosat.scenario.plan import Feed, Term, Wired
from cosat.schedule.grants import Sample, Step
from cosat.values import Block

# A federate may run ahead of the slowest by this many steps, or fewer if its values are large.
WINDOW_STEPS = 256
LOOP_WINDOW_STEPS = 2048  # in a stepping loop, where steps are quicker
WINDOW_BYTES = 4_000_000

QUICK_STEP = 50e-6  # seconds. A step that takes less costs less than the messages about it

NEVER = 2**65  # later than any time, even less any delay


class Link:
    """One subscriber's view of one topic. `is_before` says if the publisher is listed before it."""

    def __init__(
        self, publisher: "Clock", feed: Feed, term: Term, every: bool, is_before: bool, mode: str
    ) -> None:
        self.publisher = publisher
        self.is_averaged = term.hold is not None
        self.delay = feed.delay
        self.sees_end = is_before and mode == "gauss-seidel"
        if self.is_averaged:  # all that is stamped before the step's end, in any mode and order
            self.delay += 1
            self.sees_end = True
        self.max_age = NEVER if feed.max_age is None else feed.max_age
        self.wants_every_sample = every
        wants_several = every or self.is_averaged
        self.wants_only_newest = feed.max_age is None and not wants_several
        self.bound = -feed.delay if is_before else -1  # the newest stamp that the next step may see
        self.visible: deque[Sample] = deque(maxlen=None if wants_several else 1)  # up to the bound
        self.future: deque[Sample] = deque()  # stamps past the bound

    def add(self, sample: Sample) -> None:
        """Keep a sample for the subscriber's steps to come."""
        stamp, _ = sample
        if stamp <= self.bound:
            self.visible.append(sample)
        else:
            self.future.append(sample)

    def read(self) -> Sample | list[Sample] | None:
        """Return what the subscriber's next step sees: the newest sample, None, or several."""
        if self.wants_only_newest:
            return self.visible[0] if self.visible else None
        if self.is_averaged:
            samples = list(self.visible)
            self.visible = deque(samples[-1:])  # which lasts into the next step
            return samples
        oldest = self.bound - self.max_age
        young = [(stamp, value) for stamp, value in self.visible if stamp >= oldest]
        if self.wants_every_sample:
            self.visible.clear()
            return young
        return young[0] if young else None


class Clock:
    """Where one federate stands: which of its steps are completed, granted and still to grant."""

    def __init__(self, place: int, federate: Wired, duration: int) -> None:
        self.place = place
        self.name = federate.name
        self.duration = duration
        self.step = federate.step
        self._numerator, self._denominator = federate.step.as_integer_ratio()
        # How far in time it may run ahead of the slowest federate.
        self.window = ceil(steps_ahead(WINDOW_STEPS, federate.bytes_per_step) * federate.step)
        self.limit = duration  # no step that ends later is granted
        self.batch_span = 0  # how much time's worth of inputs it waits to gather for one grant

        # The next step to grant.
        self.number = 0
        self.start = 0
        self.end = 0

        self.in_flight: deque[int] = deque()  # the ends of steps granted but not completed
        self.next_stamp = 0  # the end of the first step not completed
        self.reached = 0  # the end of the last step completed

        self.loop: Loop | None = None
        self.links: list[Link] = []
        self.subscribers: dict[int, Subscribers] = {}  # by the index of the output that they read
        self.dependants = {place: self}  # by place, the federates that its progress may free

    def can_step(self, margin: int = 0) -> bool:
        """Whether there is a next step, and all that it may see is known, by `margin` or more."""
        for link in self.links:
            if link.publisher.next_stamp <= link.bound + margin:
                return False
        return self.end <= self.limit

    def take_step(self) -> Step:
        """Put the next step in flight, and return its times and what it sees."""
        seen = [link.read() for link in self.links]
        step = (self.start, self.end, seen)
        self.in_flight.append(self.end)
        self.move_to(self.number + 1)
        for link in self.links:
            while link.future and link.future[0][0] <= link.bound:
                link.visible.append(link.future.popleft())
        return step

    def end_of(self, number: int) -> int:
        """Return the end of the step with this number, or NEVER if the run is over before it.

        The end is rounded from the exact time, so errors never add up. The last step is cut short.
        """
        end = self._rounded_time(number)
        if end < self.duration:
            return end
        return self.duration if self._rounded_time(number - 1) < self.duration else NEVER

    def move_to(self, number: int) -> None:
        """Make the step with this number, a later one, the next to grant."""
        self.start = self.end if number == self.number + 1 else self.end_of(number - 1)
        self.end = self.end_of(number)
        self.number = number
        for link in self.links:
            newest = self.end if link.sees_end else self.start
            link.bound = newest - link.delay

    def furthest(self) -> int | None:
        """Return how far the federate may have got unheard, or None if that is one step at most."""
        if not self.in_flight:
            return None
        if not self.loop:
            return self.in_flight[-1] if len(self.in_flight) > 1 else None
        furthest = self.loop.limits[self.loop.clocks.index(self)]
        for link in self.links:
            if link.publisher.loop is not self.loop:
                lead = 0 if link.sees_end else ceil(self.step)
                furthest = min(furthest, link.publisher.next_stamp + link.delay + lead)
        return furthest if furthest > self.end + self.step else None

    def _rounded_time(self, steps: int) -> int:
        return (2 * steps * self._numerator // self._denominator + 1) // 2


class Loop:
    """The federates that one process steps by itself, applying the time rule among them."""

    def __init__(self, index: int, clocks: list[Clock]) -> None:
        self.index = index
        self.clocks = clocks
        self.publishers: dict[str, Clock] = {}  # by name, those outside the loop
        self.unsent: dict[str, list[Block]] = {}  # by topic, what the next grant will carry
        self.limits: list[int] = []  # of the latest grant
        self.in_flight: deque[int] = deque()  # not empty while that grant is unanswered
        self.dependants: dict[int, Clock] = {}
        self.is_quick = False  # whether the steps of the last grant were quick
        for clock in clocks:
            clock.loop = self
            clock.in_flight = self.in_flight

    def move_to(self, counts: Sequence[int], seconds: float) -> None:
        """Note how many steps each federate has completed, and the wall time that the loop took.

        Raises ValueError for a count that was not granted.
        """
        self.is_quick = seconds < QUICK_STEP * (counts[0] - self.clocks[0].number)
        for clock, count, limit in zip(self.clocks, counts, self.limits, strict=True):
            if count != clock.number:
                if count < clock.number or clock.end_of(count - 1) > limit:
                    raise ValueError("a step was taken that was not granted")
                clock.move_to(count)
                clock.reached = clock.start
                clock.next_stamp = clock.end

    def gains_by_waiting(self) -> bool:
        """Whether the loop's only publisher is about to answer, and so to allow more steps at once.

        Where steps are quick, fewer messages are worth more than working at the same time.
        """
        if not self.is_quick or len(self.publishers) != 1:
            return False
        (publisher,) = self.publishers.values()
        return bool(publisher.in_flight and publisher.loop and publisher.loop.is_quick)


class Subscribers:
    """The federates and the loops that read a topic outside its publisher's loop."""

    def __init__(self, topic: str, port: Port) -> None:
        self.topic = topic
        self.port = port
        self.links: list[Link] = []  # of federates that are granted each step
        self.loops: list[Loop] = []

    def deliver_value(self, stamp: int, value: bytes) -> None:
        """Keep one value for the next grant of each subscriber."""
        for link in self.links:
            link.add((stamp, value))
        if self.loops:
            self._deliver_to_loops(values.block_of(self.port, stamp, value))

    def deliver_block(self, block: Block) -> None:
        """Keep a block of samples for the next grant of each subscriber."""
        self._deliver_to_loops(block)
        if self.links:
            for sample in values.samples_in(self.port, block):
                for link in self.links:
                    link.add(sample)

    def _deliver_to_loops(self, block: Block) -> None:
        for loop in self.loops:
            loop.unsent.setdefault(self.topic, []).append(block)


def steps_ahead(most_steps: int, bytes_per_step: int) -> int:
    """Return how many steps of this size a federate may run ahead of the slowest."""
    return max(2, min(most_steps, WINDOW_BYTES // bytes_per_step))
