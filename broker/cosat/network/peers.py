"""Admitting hosts and observers, and keeping contact with the hosts."""

from collections.abc import Callable, Iterator
from math import inf

from cosat.network.observer_server import ObserverServer
from cosat.network.registry import Registry, Reservation, request_in
from cosat.network.wire import Message, Peer, Refused, Send
from cosat.scenario.plan import Scenario

_PING_INTERVAL = 0.5  # seconds. A ping needs no answer: sending it shows whether the peer is there
_MAX_REFUSALS_SHOWN = 20


class Peers:
    """The clients of a broker. `grace` is the seconds for which a host may be out of contact."""

    def __init__(
        self,
        scenario: Scenario,
        reserved: Reservation,
        grace: float,
        send: Send,
        notice: Callable[[str], None],
    ) -> None:
        self.registry = Registry(scenario, reserved)
        self.observers = ObserverServer(send)
        self.active: set[Peer] = set()
        """The hosts that have registered, and are not yet done or lost."""
        self.absent_since: dict[Peer, float] = {}
        self.has_started = False
        """Until the run has started, a host that leaves can be started again."""
        self._reserved = reserved
        self._grace = grace
        self._send = send
        self._notice = notice
        self._ping_due = -inf
        self._refusals_shown: set[str] = set()

    def admit(self, peer: Peer, message: Message, is_stopping: bool) -> bool:
        """Handle a message from a peer that is not active, and return whether a host has joined.

        Raises Refused or Malformed.
        """
        match message:
            case ["observe", *_]:
                request = request_in(message)
                if self._reserved.watching and not self._reserved.is_in(request):
                    raise Refused("This run is private. Its owner can watch it by its folder.")
                self.observers.ask(peer, request)
            case ["resume", *_] if not self.registry.hosted_by(peer):
                raise Refused("This is not the broker that the run began with.")
            case ["hello", *_] if not is_stopping:  # or else the host may wait for the next broker
                self.registry.admit(peer, message)
                self.active.add(peer)
                self.welcome(peer)
                return True
        return False

    def welcome(self, peer: Peer) -> None:
        """Tell a host that it is registered, and for how long contact may be lost."""
        self._send(peer, ["welcome", self._grace])

    def refuse(self, peer: Peer, reason: str) -> None:
        """Tell a peer why it is refused. Before the start, tell the user too, once."""
        self._send(peer, ["refused", reason])
        shown = self._refusals_shown
        if not self.has_started and reason not in shown and len(shown) < _MAX_REFUSALS_SHOWN:
            shown.add(reason)
            self._notice(f"Refused a client: {reason}")

    def release(self, peer: Peer) -> None:
        """Forget a host that left before the start, so that another can take its federates."""
        self.registry.release(peer)
        self.active.discard(peer)

    def active_federates(self) -> list[str]:
        """Return the names of the federates whose hosts are active."""
        return [name for name, peer in self.registry.hosts.items() if peer in self.active]

    def find_lost(self, now: float) -> Iterator[Peer]:
        """Ping the hosts that are due, and yield those out of contact for longer than the grace."""
        due = [peer for peer in self.absent_since if peer in self.active]
        if now >= self._ping_due:
            due = list(self.active)
            self._ping_due = now + _PING_INTERVAL
        for peer in due:
            if self._send(peer, ["ping"]):
                if peer in self.absent_since:
                    del self.absent_since[peer]
                    self._notice(f"Back in contact with {self._label(peer)}.")
            elif not self.has_started:
                self.release(peer)
            elif peer not in self.absent_since:
                self.absent_since[peer] = now
                self._notice(f"Lost contact with {self._label(peer)}.")
            elif now - self.absent_since[peer] > self._grace:
                yield peer

    def _label(self, peer: Peer) -> str:
        return ", ".join(self.registry.hosted_by(peer))
