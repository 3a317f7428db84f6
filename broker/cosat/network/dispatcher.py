"""The broker's part while federates step: grants go out, and results are checked and recorded."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from math import inf
from typing import Any

from cosat import values
from cosat.network.observer_server import Observers
from cosat.network.wire import Malformed, Message, Peer
from cosat.scenario.plan import Plan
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
    topics: dict[str, tuple[int, int | None]]
    """Those that it publishes, each with its index and, for numbers, the size of a record."""
    granted: int = 0  # how many grants it has been sent
    heard: int = 0  # how many of its reports have come
    at_work: int | None = None  # the place that it named last, within the present grant


class Stepping:
    """Federates are known by their place, and topics by their index in the plan."""

    def __init__(
        self,
        plan: Plan,
        scheduler: Scheduler | Iterating,
        peers: list[Peer],
        loops: list[list[int]],
        send: Callable[[Peer, Message], bool],
        record: Callable[[int, Block], None],
        observers: Observers,
    ) -> None:
        self.scheduler = scheduler
        self._peers, self._send, self._record, self._observers = peers, send, record, observers
        indexes = count()
        self._outputs = [
            [(next(indexes), port, values.size(port)) for port in federate.outputs.values()]
            for federate in plan.federates
        ]
        self._loops = [self._loop_host(plan, *listed) for listed in enumerate(loops)]
        self._loop_of_peer = {peers[loop.places[0]]: loop for loop in self._loops}
        self._loop_of_place = {place: loop for loop in self._loops for place in loop.places}
        self._duration = plan.scenario.duration
        self._newest = [-1] * len(plan.topics)  # the stamp that a loop has last sent of each
        self.completed = [0] * len(peers)
        # Grants, the oldest first, by place. That of a loop is its first federate's.
        self._unanswered: dict[int, Message] = {}

    def grant(self, after: int | None) -> bool:
        """Send what can be granted, and say whether any federate is then at work."""
        for grant in self.scheduler.grants(after):
            if isinstance(grant, Grant):
                place, message = grant.place, ["grant", *grant]
            else:
                loop = self._loops[grant.loop]
                place, message = loop.places[0], ["advance", loop.granted, loop.heard, *grant[1:]]
                loop.granted += 1
            self._unanswered[place] = message
            self._send(self._peers[place], message)
        return bool(self._unanswered)

    def grant_again(self, peer: Peer) -> None:
        """After a reconnection, in which grants may have been lost."""
        for place, message in self._unanswered.items():
            if self._peers[place] == peer:
                self._send(peer, message)

    def at_work(self) -> list[int]:
        """The places of the federates that are stepping. A host takes its grants in order."""
        oldest: dict[Peer, int] = {}
        for place in self._unanswered:
            if loop := self._loop_of_place.get(place):
                likeliest = self.scheduler.first_in_turn(loop.index)
                place = likeliest if loop.at_work is None else loop.at_work
            oldest.setdefault(self._peers[place], place)
        return sorted(oldest.values())

    def accept_outputs(self, peer: Peer, message: Message) -> int:
        """Take in an "outputs" message, and return the place of its federate."""
        if len(message) < 4 or type(message[1]) is not int or type(message[3]) is not list:
            raise Malformed('"outputs" has the wrong fields')
        place: int = message[1]
        if not 0 <= place < len(self._peers) or self._peers[place] != peer:
            raise Malformed("a federate publishes only its own topics")
        if message[2] != self.completed[place]:
            return place  # a repeat, or ahead of lost steps: both come of a reconnection
        steps = message[3]
        left = self.scheduler.in_flight(place) - len(steps)
        if left < 0 or not steps or place in self._loop_of_place:
            raise Malformed("outputs came for a step that was not granted")

        for outputs in steps:
            self._check(place, outputs)
            self.completed[place] += 1
            for publisher, stamp, published in self.scheduler.settle(place, outputs):
                for (topic, port, _), value in zip(self._outputs[publisher], published):  # noqa: B905
                    if value is not None:
                        block = values.block_of(port, stamp, value)
                        self._record(topic, block)
                        self._observers.show(topic, block)
        if not left:
            del self._unanswered[place]
        return place

    def accept_progress(self, peer: Peer, message: Message) -> int:
        """Take in a loop's "progress" message, and return the place of one of its federates."""
        loop = self._loop_of_peer.get(peer)
        if loop is None or len(message) < 5 or type(message[4]) is not dict:
            raise Malformed('"progress" has the wrong fields, or its host has no loop')
        if message[1] != loop.heard:
            return loop.places[0]  # a repeat, or ahead of a lost one: both come of a reconnection
        loop.heard += 1
        for topic, block in message[4].items():
            index, record_size = loop.topics.get(topic, (None, None))
            if index is None or not _is_block(block, record_size):
                raise Malformed("a loop publishes only its own topics, with values that fit")
            first, last = _outer_stamps(block, record_size)
            if not self._newest[index] < first <= last <= self._duration:
                raise Malformed("the stamps of a topic must rise, and lie within the run")
            self._newest[index] = last
            self.scheduler.publish(topic, block)
            self._record(index, block)
            self._observers.show(index, block)
        if message[2] is not None:
            seconds = message[5] if len(message) > 5 and type(message[5]) is float else inf
            self._note_progress(loop, message[2], message[3], seconds)
        return loop.places[0]

    def _note_progress(self, loop: _LoopHost, counts: Any, at_work: Any, seconds: float) -> None:
        try:
            loop.at_work = None if at_work is None else loop.places[at_work]
            for place, steps in zip(loop.places, counts, strict=True):
                if type(steps) is not int:
                    raise TypeError("a count of steps is not an integer")
                self.completed[place] = steps
            self.scheduler.progress(loop.index, counts, at_work is None, seconds)
        except (ValueError, TypeError, IndexError) as error:
            raise Malformed(f'"progress" is not well formed ({error!s:.200})') from None
        if at_work is None:
            self._unanswered.pop(loop.places[0], None)

    def _check(self, place: int, outputs: Any) -> None:
        if type(outputs) is not list or len(outputs) != len(self._outputs[place]):
            raise Malformed("a step has the wrong number of outputs")
        for value, (_, _, size) in zip(outputs, self._outputs[place]):  # noqa: B905 (it is slow)
            if value is not None and (type(value) is not bytes or size not in (len(value), None)):
                raise Malformed("a value does not fit its port")

    def _loop_host(self, plan: Plan, index: int, places: list[int]) -> _LoopHost:
        topics = {}
        for place in places:
            federate = plan.federates[place]
            for name, (topic, _, size) in zip(federate.outputs, self._outputs[place], strict=True):
                topics[f"{federate.name}/{name}"] = (topic, size and values.STAMP_SIZE + size)
        return _LoopHost(index, places, topics)


def _is_block(block: Any, record_size: int | None) -> bool:
    if record_size:
        return type(block) is bytes and len(block) > 0 and len(block) % record_size == 0
    return type(block) is list and len(block) > 0 and all(map(_is_text_sample, block))


def _outer_stamps(block: Any, record_size: int | None) -> tuple[int, int]:
    """The first and the last. Reading all would slow the broker down."""
    if record_size is None:
        return block[0][0], block[-1][0]
    return _STAMP.unpack_from(block)[0], _STAMP.unpack_from(block, -record_size)[0]


def _is_text_sample(sample: Any) -> bool:
    match sample:
        case [int(stamp), bytes()]:
            return 0 <= stamp < 2**63
    return False
