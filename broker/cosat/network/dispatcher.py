"""The broker's part while federates step: grants go out, and results are checked and collected."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Any

from cosat import values
from cosat.network.wire import Malformed, Message, Peer, Send
from cosat.scenario.plan import Plan
from cosat.schedule.collector import Collector
from cosat.schedule.grants import Grant
from cosat.schedule.iteration import Iterating
from cosat.schedule.scheduler import Scheduler
from cosat.values import Block

_STAMP = struct.Struct("<q")


@dataclass
class _LoopHost:
    """How things stand with a host that has a stepping loop."""

    index: int
    places: list[int]
    value_sizes: dict[str, int | None] = field(default_factory=dict)  # of each topic of its own
    grants_sent: int = 0
    reports_received: int = 0
    at_work: int | None = None  # the place that it named last, within the present grant


class Dispatcher:
    """Sends the scheduler's grants to the hosts, and takes in their answers.

    Federates are known by their place, and `hosts` has the peer of each. `record` takes a topic's
    index in the plan and a block of its samples. An answer that breaks the rules raises Malformed.
    """

    def __init__(
        self,
        plan: Plan,
        scheduler: Scheduler | Iterating,
        hosts: list[Peer],
        loops: list[list[int]],
        send: Send,
        record: Callable[[int, Block], None],
    ) -> None:
        self.scheduler = scheduler
        self.completed = [0] * len(hosts)
        """By place, how many steps each federate has answered."""
        self._hosts = hosts
        self._send = send
        self._collector = Collector(plan, scheduler, record)
        self._duration = plan.scenario.duration
        self._value_sizes = [
            [values.size(port) for port in federate.outputs.values()] for federate in plan.federates
        ]
        self._loops = [_LoopHost(index, places) for index, places in enumerate(loops)]
        self._loop_of_peer = {hosts[loop.places[0]]: loop for loop in self._loops}
        self._loop_of_place = {place: loop for loop in self._loops for place in loop.places}
        for place, loop in self._loop_of_place.items():
            federate = plan.federates[place]
            for output, port in federate.outputs.items():
                loop.value_sizes[f"{federate.name}/{output}"] = values.size(port)
        self._newest_stamps = dict.fromkeys(plan.topics, -1)  # that loops have sent
        # Grants by place, the oldest first. A loop's grant is under its first federate's place.
        self._unanswered: dict[int, Message] = {}

    def grant(self, after: int | None) -> bool:
        """Send what can be granted, and return whether any federate is then at work."""
        for grant in self.scheduler.grants(after):
            if isinstance(grant, Grant):
                place = grant.place
                message = ["grant", *grant]
            else:
                loop = self._loops[grant.loop]
                place = loop.places[0]
                message = ["advance", loop.grants_sent, loop.reports_received]
                message += [grant.limits, grant.known, grant.samples]
                loop.grants_sent += 1
            self._unanswered[place] = message
            self._send(self._hosts[place], message)
        return bool(self._unanswered)

    def grant_again(self, peer: Peer) -> None:
        """Repeat a host's unanswered grants, which a reconnection may have lost."""
        for place, message in self._unanswered.items():
            if self._hosts[place] == peer:
                self._send(peer, message)

    def at_work(self) -> list[int]:
        """Return the places of the federates that are stepping. A host takes grants in order."""
        oldest: dict[Peer, int] = {}
        for place in self._unanswered:
            if loop := self._loop_of_place.get(place):
                likeliest = self.scheduler.first_in_turn(loop.index)
                place = likeliest if loop.at_work is None else loop.at_work
            oldest.setdefault(self._hosts[place], place)
        return sorted(oldest.values())

    def accept_outputs(self, peer: Peer, message: Message) -> int:
        """Take in an "outputs" message, and return the place of its federate."""
        match message:
            case [_, place, number, list(steps), *_] if type(place) is int:
                if not 0 <= place < len(self._hosts) or self._hosts[place] != peer:
                    raise Malformed("a federate publishes only its own topics")
                # After a reconnection, a message may be a repeat, or ahead of lost ones.
                if number == self.completed[place]:
                    self._accept_steps(place, steps)
                return place
        raise Malformed('"outputs" has the wrong fields')

    def accept_progress(self, peer: Peer, message: Message) -> int:
        """Take in a loop's "progress" message, and return the place of one of its federates."""
        loop = self._loop_of_peer.get(peer)
        match message:
            case [_, number, counts, at_work, dict(samples), *optional] if loop:
                # After a reconnection, a message may be a repeat, or ahead of lost ones.
                if number == loop.reports_received:
                    loop.reports_received += 1
                    for topic, block in samples.items():
                        self._accept_block(loop, topic, block)
                    if counts is not None:
                        self._accept_counts(loop, counts, at_work, _seconds_in(optional))
                return loop.places[0]
        raise Malformed('"progress" has the wrong fields, or its host has no loop')

    def _accept_steps(self, place: int, steps: list[Any]) -> None:
        left = self.scheduler.in_flight(place) - len(steps)
        if left < 0 or not steps or place in self._loop_of_place:
            raise Malformed("outputs came for a step that was not granted")
        for outputs in steps:
            _check_outputs(outputs, self._value_sizes[place])
            self.completed[place] += 1
            self._collector.add_outputs(place, outputs)
        if not left:
            del self._unanswered[place]

    def _accept_block(self, loop: _LoopHost, topic: str, block: Any) -> None:
        value_size = loop.value_sizes.get(topic)
        if topic not in loop.value_sizes or not _is_block(block, value_size):
            raise Malformed("a loop publishes only its own topics, with values that fit")
        first, last = _outer_stamps(block, value_size)
        if not self._newest_stamps[topic] < first <= last <= self._duration:
            raise Malformed("the stamps of a topic must rise, and lie within the run")
        self._newest_stamps[topic] = last
        self._collector.add_block(topic, block)

    def _accept_counts(self, loop: _LoopHost, counts: Any, at_work: Any, seconds: float) -> None:
        is_answer = at_work is None
        try:
            loop.at_work = None if is_answer else loop.places[at_work]
            for place, steps in zip(loop.places, counts, strict=True):
                if type(steps) is not int:
                    raise TypeError("a count of steps is not an integer")
                self.completed[place] = steps
            self.scheduler.progress(loop.index, counts, is_answer, seconds)
        except (ValueError, TypeError, IndexError) as error:
            raise Malformed(f'"progress" is not well formed ({error!s:.200})') from None
        if is_answer:
            self._unanswered.pop(loop.places[0], None)


def _seconds_in(optional: list[Any]) -> float:
    """How long a loop says that it stepped, given the optional items of its "progress"."""
    match optional:
        case [float(seconds), *_]:
            return seconds
    return inf


def _check_outputs(outputs: Any, sizes: list[int | None]) -> None:
    if type(outputs) is not list or len(outputs) != len(sizes):
        raise Malformed("a step has the wrong number of outputs")
    for value, size in zip(outputs, sizes):  # noqa: B905 (slow)
        if value is not None and (type(value) is not bytes or size not in (len(value), None)):
            raise Malformed("a value does not fit its port")


def _is_block(block: Any, value_size: int | None) -> bool:
    if value_size:
        record_size = values.STAMP_SIZE + value_size
        return type(block) is bytes and len(block) > 0 and len(block) % record_size == 0
    return type(block) is list and len(block) > 0 and all(map(_is_text_sample, block))


def _outer_stamps(block: Any, value_size: int | None) -> tuple[int, int]:
    """The first stamp of a block and its last. Reading all would slow the broker down."""
    if value_size is None:
        first, _ = block[0]
        last, _ = block[-1]
    else:
        (first,) = _STAMP.unpack_from(block)
        (last,) = _STAMP.unpack_from(block, -(values.STAMP_SIZE + value_size))
    return first, last


def _is_text_sample(sample: Any) -> bool:
    match sample:
        case [int(stamp), bytes()]:
            return 0 <= stamp < 2**63
    return False
