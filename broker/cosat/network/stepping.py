"""The broker's part while federates step: grants go out, and outputs are checked and recorded."""

from collections.abc import Callable

from cosat import values
from cosat.network.gallery import Gallery
from cosat.network.wire import Malformed, Message, Peer
from cosat.scenario.plan import Plan
from cosat.schedule.iteration import Iterating
from cosat.schedule.scheduler import Outputs, Scheduler


class Stepping:
    def __init__(
        self,
        plan: Plan,
        scheduler: Scheduler | Iterating,
        peers: list[Peer],
        send: Callable[[Peer, Message], bool],
        record: Callable[[int, int, Outputs], None],
        gallery: Gallery,
    ) -> None:
        self.scheduler = scheduler
        self._peers, self._send, self._record, self._gallery = peers, send, record, gallery
        self._sizes = [[*map(values.size, wired.outputs.values())] for wired in plan.federates]
        self.completed = [0] * len(peers)
        self._unanswered: dict[int, Message] = {}  # grants by place, the oldest first

    def grant(self, after: int | None) -> bool:
        """Whether any federate is then at work."""
        for place, number, steps in self.scheduler.grants(after):
            message = self._unanswered[place] = ["grant", place, number, steps]
            self._send(self._peers[place], message)
        return bool(self._unanswered)

    def grant_again(self, peer: Peer) -> None:
        """After a reconnection, in which grants may have been lost."""
        for place, message in self._unanswered.items():
            if self._peers[place] == peer:
                self._send(peer, message)

    def granted_to(self, place: int) -> int | None:
        """Where a federate's grant ends, if it has several steps of it left."""
        many = self.scheduler.in_flight(place) > 1 and place in self._unanswered
        return self._unanswered[place][3][-1][1] if many else None

    def at_work(self) -> list[int]:
        """The places of the federates that are stepping. A host takes its grants in order."""
        oldest: dict[Peer, int] = {}
        for place in self._unanswered:
            oldest.setdefault(self._peers[place], place)
        return sorted(oldest.values())

    def accept(self, peer: Peer, message: Message) -> int:
        """Take in an "outputs" message, and return the place of its federate."""
        if len(message) < 4 or type(message[1]) is not int or type(message[3]) is not list:
            raise Malformed('"outputs" has the wrong fields')
        place: int = message[1]
        if not 0 <= place < len(self._peers) or self._peers[place] != peer:
            raise Malformed("a federate publishes only its own topics")
        if message[2] != self.completed[place]:
            return place  # a repeat, or ahead of lost steps: both come of a reconnection
        scheduler, steps, sizes = self.scheduler, message[3], self._sizes[place]
        left = scheduler.in_flight(place) - len(steps)
        if left < 0 or not steps:
            raise Malformed("outputs came for a step that was not granted")

        gallery = self._gallery
        for outputs in steps:
            if type(outputs) is not list or len(outputs) != len(sizes):
                raise Malformed("a step has the wrong number of outputs")
            for value, size in zip(outputs, sizes):  # noqa: B905 (the keyword doubles the cost)
                if value is not None and (
                    type(value) is not bytes or size not in (len(value), None)
                ):
                    raise Malformed("a value does not fit its port")
            self.completed[place] += 1
            for publisher, stamp, published in scheduler.settle(place, outputs):
                self._record(publisher, stamp, published)
                gallery.last[publisher] = (stamp, published)
                if publisher in gallery.watched:
                    gallery.show(publisher, stamp, published)
        if not left:
            del self._unanswered[place]
        return place
