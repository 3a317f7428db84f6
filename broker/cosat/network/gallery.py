"""The broker's side of observers.

An observer gets an update only when it has asked for one, so nothing queues up for a slow one. Each
watched topic keeps its latest values, numbered, and the numbers tell an observer what it missed.
"""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from cosat.network import wire
from cosat.network.wire import Malformed, Message, Peer, Refused
from cosat.scenario.plan import Plan
from cosat.scenario.topics import matches
from cosat.schedule.scheduler import Outputs, Sample

MAX_OBSERVERS = 32
MAX_PATTERNS, MAX_PATTERN_LENGTH = 64, 200
KEPT_VALUES, KEPT_BYTES = 1000, 1_000_000  # for each topic


@dataclass
class _Topic:
    place: int
    index: int
    latest: deque[Sample] = field(default_factory=deque)
    size: int = 0  # the bytes in `latest`
    count: int = 0  # of all values since it was first watched

    def add(self, stamp: int, value: bytes) -> None:
        self.latest.append((stamp, value))
        self.size += len(value)
        self.count += 1
        while len(self.latest) > KEPT_VALUES or (self.size > KEPT_BYTES and len(self.latest) > 1):
            self.size -= len(self.latest.popleft()[1])


@dataclass
class _Observer:
    patterns: list[str]
    sent: dict[str, int] | None = (
        None  # how far it has been served, by topic; None before the start
    )
    asked: bool = True


class Gallery:
    def __init__(self, send: Callable[[Peer, Message], bool]) -> None:
        self._send = send
        self._observers: dict[Peer, _Observer] = {}
        self._plan: Plan | None = None
        self._topics: dict[str, _Topic] = {}
        self.watched: dict[int, dict[str, _Topic]] = {}
        self.last: dict[int, tuple[int, Outputs]] = {}
        """Each federate's latest step, so that a newcomer has something to show."""

    def begin(self, plan: Plan) -> None:
        self._plan = plan
        for place, federate in enumerate(plan.federates):
            for index, output in enumerate(federate.outputs):
                self._topics[f"{federate.name}/{output}"] = _Topic(place, index)
        for peer, observer in self._observers.items():
            self._subscribe(peer, observer)

    def ask(self, peer: Peer, request: Mapping[str, Any]) -> None:
        if peer in self._observers:
            self._observers[peer].asked = True
            return
        patterns = request.get("patterns")
        if not isinstance(patterns, list) or not all(isinstance(p, str) for p in patterns):
            raise Malformed("an observer gives a list of patterns")
        if len(patterns) > MAX_PATTERNS or any(len(p) > MAX_PATTERN_LENGTH for p in patterns):
            raise Refused(
                f"The limit is {MAX_PATTERNS} patterns of {MAX_PATTERN_LENGTH} characters."
            )
        self._observers = {
            p: seat for p, seat in self._observers.items() if self._send(p, ["ping"])
        }
        if len(self._observers) >= MAX_OBSERVERS:
            raise Refused(f"The run has the limit of {MAX_OBSERVERS} observers already.")
        self._observers[peer] = observer = _Observer(patterns)
        if self._plan:
            self._subscribe(peer, observer)

    def show(self, place: int, stamp: int, outputs: Outputs) -> None:
        """For each step of a federate that is in `watched`."""
        for topic in self.watched[place].values():
            if (value := outputs[topic.index]) is not None:
                topic.add(stamp, value)

    def serve(self, status: Callable[[], dict[str, Any]], *, last: bool = False) -> None:
        """Update those who have asked. The last update goes to all."""
        due = [(peer, seat) for peer, seat in self._observers.items() if seat.asked or last]
        state = status() if due else {}
        for peer, observer in due:
            observer.asked, fresh = False, {}
            for name, sent in (observer.sent or {}).items():
                topic = self._topics[name]
                if topic.count > sent:
                    skip = max(0, len(topic.latest) - (topic.count - sent))
                    fresh[name] = (topic.count, list(islice(topic.latest, skip, None)))
            if observer.sent:
                observer.sent |= {name: count for name, (count, _) in fresh.items()}
            self._send(peer, ["update", state, fresh])

    def _subscribe(self, peer: Peer, observer: _Observer) -> None:
        assert self._plan
        observer.sent, described = {}, {}
        for name, port in self._plan.topics.items():
            if any(matches(name, pattern) for pattern in observer.patterns):
                topic = self._topics[name]
                if name not in self.watched.setdefault(topic.place, {}):
                    self.watched[topic.place][name] = topic
                    stamp, outputs = self.last.get(topic.place, (0, ()))
                    if outputs and (value := outputs[topic.index]) is not None:
                        topic.add(stamp, value)
                observer.sent[name] = max(0, topic.count - 1)
                described[name] = (observer.sent[name], wire.port_to_wire(port))
        self._send(peer, ["topics", described])
