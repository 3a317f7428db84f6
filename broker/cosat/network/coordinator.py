"""The broker's state machine: messages in, messages out. It has no socket and no clock.

A run gathers its federates, steps them to the end or to a failure, and then stops them.
"""

from collections.abc import Callable, Iterable
from hmac import compare_digest
from typing import Any, Protocol

from cosat import values
from cosat.errors import RunError, ScenarioError, suggest
from cosat.network import wire
from cosat.network.wire import Malformed, Message
from cosat.scenario.plan import Interface, Plan, Scenario
from cosat.scenario.wiring import wire as wire_up
from cosat.schedule.scheduler import Grant, Outputs, Scheduler
from cosat.units import SECOND

Peer = bytes


class Journal(Protocol):
    """Where the broker reports what happens."""

    record: Callable[[int, int, Outputs], None]

    def begin(self, plan: Plan) -> None: ...
    def warn(self, federate: str, message: str) -> None: ...
    def tick(self, reached: int, waiting_for: list[str]) -> None: ...


class Coordinator:
    def __init__(
        self,
        scenario: Scenario,
        token: str,
        journal: Journal,
        send: Callable[[Peer, Message], None],
    ) -> None:
        self._scenario, self._token, self._journal, self._send = scenario, token, journal, send
        self._names = [entry.name for entry in scenario.entries]
        self._hosts: dict[str, Peer] = {}
        self._interfaces: dict[str, Interface] = {}
        self._active: set[Peer] = set()  # registered, and not yet done or lost
        self._scheduler: Scheduler | None = None
        self._peers: list[Peer] = []  # these three go by place in the list
        self._sizes: list[list[int | None]] = []
        self._completed: list[int] = []
        self.stopping = False
        self.failure: RunError | ScenarioError | None = None

    @property
    def finished(self) -> bool:
        return self.stopping and not self._active

    def reached(self, federate: str | None = None) -> int:
        place = None if federate is None else self._names.index(federate)
        return self._scheduler.reached(place) if self._scheduler else 0

    def waiting_for(self) -> list[str]:
        """The federates that must act before the run can go on."""
        if self.stopping:
            return [name for name, peer in self._hosts.items() if peer in self._active]
        if self._scheduler is None:
            return [name for name in self._names if name not in self._hosts]
        return [name for place, name in enumerate(self._names) if self._scheduler.in_flight(place)]

    def receive(self, peer: Peer, data: bytes) -> None:
        try:
            message = wire.unpack(data)
            if peer not in self._active:
                self._greet(peer, message)
            elif message[0] == "outputs":
                self._on_outputs(peer, message)
            else:
                self._on_news(peer, message)
        except Malformed as error:
            if peer in self._active:
                self.lose(self._hosted_by(peer), f"it sent a bad message: {error}.")
            else:
                self._send(peer, ["refused", f"The broker cannot use this message: {error}."])

    def tick(self) -> None:
        """Call this a few times a second, so that no step is put off for longer than that."""
        if self._scheduler and not self.stopping:
            self._grant(self._scheduler.grants())
        self._journal.tick(self.reached(), self.waiting_for())

    def lose(self, federates: Iterable[str], cause: str) -> None:
        """Give up on federates that will not be heard from again."""
        for name in federates:
            if name not in self._hosts or self._hosts[name] in self._active:
                self.stop(RunError(cause, name, self.reached(name) / SECOND))
                self._active.discard(self._hosts.get(name, b""))

    def stop(self, failure: RunError | ScenarioError | None = None) -> None:
        """Have every federate finalize. The first failure is the one that counts."""
        self.failure = self.failure or failure
        if not self.stopping:
            self.stopping = True
            for peer in list(self._active):
                self._send(peer, ["stop", failure and str(failure)])

    def _greet(self, peer: Peer, message: Message) -> None:
        if message[0] != "hello":
            return
        if refusal := self._refusal(message):
            self._send(peer, ["refused", refusal])
            return
        federates = message[2]["federates"]
        self._interfaces |= {name: wire.interface_from_wire(federates[name]) for name in federates}
        self._hosts |= dict.fromkeys(federates, peer)
        self._active.add(peer)
        if len(self._hosts) == len(self._names):
            self._start()

    def _refusal(self, hello: Message) -> str | None:
        match hello:
            case [_, wire.VERSION, {"token": str(token), "federates": dict(federates)}, *_]:
                pass
            case [_, int(version), *_] if version != wire.VERSION:
                return f"The broker speaks protocol {wire.VERSION}, and this federate {version}."
            case _:
                raise Malformed("a hello holds a version, a token and federates")
        if not compare_digest(token.encode(), self._token.encode()):
            return "This broker serves only the processes that it started."
        if self.stopping:
            return "The run is over."
        for name in federates:
            if name not in self._names:
                return f'The scenario has no federate "{name}".{suggest(str(name), self._names)}'
            if name in self._hosts:
                return f'A federate called "{name}" has joined already.'
        return None if federates else "The hello names no federate."

    def _start(self) -> None:
        try:
            plan = wire_up(self._scenario, self._interfaces)
        except ScenarioError as error:
            self.stop(error)
            return
        self._journal.begin(plan)
        self._scheduler = Scheduler(plan)
        self._peers = [self._hosts[name] for name in self._names]
        self._sizes = [[*map(values.size, wired.outputs.values())] for wired in plan.federates]
        self._completed = [0] * len(self._names)
        roles: dict[Peer, dict[str, Any]] = {peer: {} for peer in self._peers}
        for place, wired in enumerate(plan.federates):
            role = {"place": place, "feeds": wire.feeds_to_wire(wired.feeds)}
            roles[self._peers[place]][wired.name] = role
        for peer, role in roles.items():
            self._send(peer, ["start", role])
        self._grant(self._scheduler.grants())

    def _grant(self, grants: list[Grant]) -> None:
        for place, number, steps in grants:
            self._send(self._peers[place], ["grant", place, number, steps])

    def _on_outputs(self, peer: Peer, message: Message) -> None:
        scheduler = self._scheduler
        if scheduler is None or len(message) < 4:
            raise Malformed("outputs came too early or were incomplete")
        place, number, steps = message[1:4]
        if type(place) is not int or self._peers[place : place + 1] != [peer] or place < 0:
            raise Malformed("a federate publishes only its own topics")
        if type(steps) is not list or number != self._completed[place]:
            raise Malformed("outputs came out of order")
        if len(steps) > scheduler.in_flight(place):
            raise Malformed("outputs came for a step that was not granted")
        sizes, record = self._sizes[place], self._journal.record
        for outputs in steps:
            if type(outputs) is not list or len(outputs) != len(sizes):
                raise Malformed("a step has the wrong number of outputs")
            for value, size in zip(outputs, sizes, strict=False):
                if value is not None and (
                    type(value) is not bytes or size not in (len(value), None)
                ):
                    raise Malformed("a value does not fit its port")
            record(place, scheduler.complete(place, outputs), outputs)
        self._completed[place] += len(steps)
        if self.stopping:
            return
        if grants := scheduler.grants(after=place):
            self._grant(grants)
        elif scheduler.earliest() is None:
            self.stop()

    def _on_news(self, peer: Peer, message: Message) -> None:
        own = self._hosted_by(peer)
        match message:
            case ["warning", name, str(text), *_] if name in own:
                self._journal.warn(name, text)
            case ["failed", name, float(time) | int(time), str(cause), *_] if name in own:
                self.stop(RunError(cause, name, time))
            case ["done", *_]:
                if not self.stopping:
                    self.lose(own, "it left before the end of the run.")
                self._active.discard(peer)
            case ["warning" | "failed" as kind, *_]:
                raise Malformed(f'"{kind}" has the wrong fields')

    def _hosted_by(self, peer: Peer) -> list[str]:
        return [name for name, host in self._hosts.items() if host == peer]
