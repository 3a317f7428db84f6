"""The broker's state machine: messages and ticks in, messages out. It has no socket.

A run waits for its federates, steps them to the end or to a failure, and then stops them.
"""

from collections.abc import Callable, Iterable
from math import inf, isfinite
from typing import Any, Protocol

from cosat.errors import RunError, ScenarioError
from cosat.network import wire
from cosat.network.dispatcher import Dispatcher
from cosat.network.federate_roles import loops_of, role_to_wire, roles_in
from cosat.network.peers import Peers
from cosat.network.registry import Reservation
from cosat.network.settings import Settings
from cosat.network.wire import Malformed, Message, Peer, Refused, Send
from cosat.scenario.plan import Plan, Scenario
from cosat.scenario.wiring import wire as wire_up
from cosat.schedule.iteration import Iterating
from cosat.schedule.scheduler import Scheduler
from cosat.units import SECOND
from cosat.values import Block


class RecorderProtocol(Protocol):
    """What the broker needs of `runtime.recorder.Recorder`, which is in a layer above it."""

    record: Callable[[int, Block], None]

    def begin(self, plan: Plan, loops: list[list[int]]) -> Scheduler | Iterating:
        """Start recording, and return the scheduler of the run."""

    def notice(self, text: str) -> None:
        """Tell the user something."""

    def warn(self, federate: str, message: str) -> None:
        """Keep a federate's warning."""

    def tick(self, waiting_for: list[str]) -> None:
        """Write out what was recorded, given the federates that the run waits for."""

    def profile(self, federate: str, initializing: float, computing: float, waiting: float) -> None:
        """Keep the wall seconds that a federate spent in each way."""

    def finishing(self) -> None:
        """Note that the federates have stopped."""


class Coordinator:
    """Conducts one run. Give it each message with `receive`, and call `tick` until `finished`."""

    def __init__(
        self,
        scenario: Scenario,
        settings: Settings,
        reserved: Reservation,
        recorder: RecorderProtocol,
        send: Send,
    ) -> None:
        self._scenario = scenario
        self._settings = settings
        self._recorder = recorder
        self._send = send
        self.peers = Peers(scenario, reserved, settings.grace, send, recorder.notice)
        self._registry = self.peers.registry
        self._names = list(self._registry.entries)
        self._dispatcher: Dispatcher | None = None  # from the start on
        self._roles: dict[Peer, dict[str, Any]] = {}  # the body of each host's "start"
        self._busy_since: dict[tuple[str, int | None], float] = {}  # by federate and step number
        self._join_deadline = inf
        self._is_stopping = False
        self.failure: RunError | ScenarioError | None = None

    @property
    def finished(self) -> bool:
        """Whether the run has stopped, and every host is done or lost."""
        return self._is_stopping and not self.peers.active

    def receive(self, peer: Peer, data: bytes | memoryview) -> None:
        """Act on one message from a peer. A host that sends a malformed one is dropped."""
        try:
            message = wire.unpack(data)
            if peer in self.peers.active:
                self._receive_from_host(peer, message)
                return
            has_joined = self.peers.admit(peer, message, self._is_stopping)
            if has_joined and not self._registry.missing():
                self._start()
        except Refused as refusal:
            self.peers.refuse(peer, str(refusal))
        except Malformed as error:
            self._send(peer, ["refused", f"The broker cannot use this message: {error}."])
            if peer in self.peers.active:
                self._drop(peer, f"it sent a bad message: {error}.")

    def advance(self, after: int | None = None) -> None:
        """Grant what can be granted, or stop at the end. `after` is the place that has answered."""
        if self._dispatcher and not self._is_stopping:
            try:
                is_anyone_at_work = self._dispatcher.grant(after)
                if not is_anyone_at_work and self._dispatcher.scheduler.is_over():
                    self.stop()
            except RunError as failure:
                self.stop(failure)

    def until_release(self) -> float:
        """Return the seconds until `advance` will have work that no message sets off."""
        if self._dispatcher and not self._is_stopping:
            return self._dispatcher.scheduler.until_release()
        return inf

    def tick(self, now: float) -> None:
        """Enforce the time limits, and update observers and the user. Call a few times a second."""
        self.advance()
        if not self.failure:  # after one, federates leave without waiting
            for peer in self.peers.find_lost(now):
                waited = f"{self._settings.grace:g} s (--grace)"
                self._drop(peer, f"no contact for {waited}. It was killed, frozen or cut off.")
        waiting_for = self._waiting_for()
        if self._dispatcher:
            self._time_steps(now, waiting_for, self._dispatcher.completed)
        elif not self._is_stopping:
            self._time_joining(now, waiting_for)
        self.peers.observers.serve(self._status)
        self._recorder.tick([] if self.failure else waiting_for)

    def lose(
        self, federates: Iterable[str], cause: str, step: tuple[int, int] | None = None
    ) -> None:
        """Fail the run, and give up on federates that will not be heard from again.

        `step` has the place of the one that was stepping and the start of that step, if known.
        """
        busy = self._waiting_for()
        if step:
            place, start = step
            if self._names[place] in self.peers.active_federates():
                self.stop(RunError(cause, self._names[place], start / SECOND))
        # The first gets the blame, so those that were at work come first.
        for name in sorted(federates, key=lambda name: name not in busy):
            peer = self._registry.hosts.get(name)
            if peer is None or peer in self.peers.active:
                self.stop(RunError(cause + self._doubt_about(name), name, self._reached(name)))
                self.peers.active -= {peer}

    def stop(self, failure: RunError | ScenarioError | None = None) -> None:
        """Have every federate finalize. The first failure is the one that counts."""
        self.failure = self.failure or failure
        if not self._is_stopping:
            self._is_stopping = True
            for peer in self.peers.active:
                self._send(peer, ["stop", self._reason()])

    def dismiss(self) -> None:
        """Tell hosts and observers how the run ended. Nothing is heard after this."""
        for peer in set(self._registry.hosts.values()):
            self._send(peer, ["bye", self._reason()])
        ending = {"ended": True, "error": self._reason()}
        self.peers.observers.serve(lambda: self._status() | ending, last=True)

    def _receive_from_host(self, peer: Peer, message: Message) -> None:
        match message:
            case ["progress", *_] if self._dispatcher:
                self.advance(after=self._dispatcher.accept_progress(peer, message))
            case ["outputs", *_] if self._dispatcher:
                self.advance(after=self._dispatcher.accept_outputs(peer, message))
            case ["hello" | "resume", *_]:
                self._catch_up(peer)
            case ["done", *_] if self._is_stopping:
                self.peers.active.discard(peer)
            case ["done", *_]:
                self._drop(peer, "it left before the end of the run.")
            case _:
                self._receive_about_federate(self._registry.hosted_by(peer), message)

    def _receive_about_federate(self, own: list[str], message: Message) -> None:
        match message:
            case ["warning", name, str(text), *_] if name in own:
                self._recorder.warn(name, text)
            case ["failed", name, float(t) | int(t), str(cause), *_] if name in own and isfinite(t):
                if self._dispatcher:
                    self.stop(RunError(cause, name, t))
            case ["profile", name, float(initializing), float(computing), float(waiting), *_]:
                if name in own and isfinite(initializing + computing + waiting):
                    self._recorder.profile(name, initializing, computing, waiting)
            case ["warning" | "failed" | "outputs" | "progress" as kind, *_]:
                raise Malformed(f'"{kind}" has the wrong fields, or came too early')

    def _start(self) -> None:
        try:
            plan = wire_up(self._scenario, self._registry.interfaces)
        except ScenarioError as error:
            self.stop(error)
            return
        loops = loops_of(plan, self._registry.offers.values(), self._settings)
        scheduler = self._recorder.begin(plan, loops)
        hosts = [self._registry.hosts[name] for name in self._names]
        self.peers.observers.begin(plan)
        self.peers.has_started = True
        self._dispatcher = Dispatcher(plan, scheduler, hosts, loops, self._send, self._record)
        for name, role in roles_in(plan, loops, self._settings.real_time).items():
            self._roles.setdefault(hosts[role.place], {})[name] = role_to_wire(role, plan)
        for peer, roles in self._roles.items():
            self._send(peer, ["start", roles])
        self.advance()

    def _record(self, topic: int, block: Block) -> None:
        self._recorder.record(topic, block)
        self.peers.observers.show(topic, block)

    def _catch_up(self, peer: Peer) -> None:
        """Repeat all that a host may have missed while its connection was down."""
        self.peers.welcome(peer)
        if self._is_stopping:
            self._send(peer, ["stop", self._reason()])
        elif self._dispatcher:
            self._send(peer, ["start", self._roles[peer]])
            self._dispatcher.grant_again(peer)

    def _drop(self, peer: Peer, cause: str) -> None:
        if self._dispatcher or self._is_stopping:
            self.lose(self._registry.hosted_by(peer), cause)
        else:
            self.peers.release(peer)

    def _time_joining(self, now: float, missing: list[str]) -> None:
        self._join_deadline = min(self._join_deadline, now + self._settings.wait)
        if now > self._join_deadline:
            waited = f"{self._settings.wait:g} s (--wait)"
            self.stop(RunError(f"{', '.join(missing)} did not join within {waited}."))

    def _time_steps(self, now: float, busy: list[str], completed: list[int]) -> None:
        limit = self._settings.step_timeout
        if limit is None:
            return
        earlier = self._busy_since
        self._busy_since = {}
        for name in busy:
            number = None if self._is_stopping else completed[self._names.index(name)]
            call = {None: "finalize", 0: "initialize"}.get(number, "step")
            since = earlier.get((name, number), now)
            self._busy_since[name, number] = since
            # Loading and closing may rightly take longer than any step.
            allowed = limit if call == "step" else max(limit, self._settings.wait)
            if now - since > allowed:
                self.lose([name], f"{call}() took over {allowed:g} s (--step-timeout).")

    def _waiting_for(self) -> list[str]:
        """The federates that must act before the run can go on."""
        if self._is_stopping:
            return self.peers.active_federates()
        if self._dispatcher:
            return [self._names[place] for place in self._dispatcher.at_work()]
        return self._registry.missing()

    def _reason(self) -> str | None:
        return str(self.failure) if self.failure else None

    def _reached(self, name: str) -> float:
        if self._dispatcher:
            return self._dispatcher.scheduler.reached(self._names.index(name)) / SECOND
        return 0.0

    def _doubt_about(self, name: str) -> str:
        """A line for the error about a lost federate, if it may have got further than is known."""
        if not self._dispatcher:
            return ""
        end = self._dispatcher.scheduler.furthest(self._names.index(name))
        return f"\nIt may have got as far as t = {end / SECOND:.15g} s." if end else ""

    def _status(self) -> dict[str, Any]:
        """How the run stands, as observers are told."""
        busy = self._waiting_for()
        return {
            "epoch": wire.epoch_to_wire(self._scenario.epoch),
            "duration": self._scenario.duration / SECOND,
            "federates": {
                name: (self._state_of(name, busy), self._reached(name)) for name in self._names
            },
            "waiting_for": busy,
        }

    def _state_of(self, name: str, busy: list[str]) -> str:
        if name not in self._registry.hosts:
            return "missing"
        if self._registry.hosts[name] in self.peers.absent_since:
            return "lost"
        if name in busy:
            return "finalizing" if self._is_stopping else "stepping"
        if self._is_stopping or self._reached(name) == self._scenario.duration / SECOND:
            return "done"
        return "waiting"
