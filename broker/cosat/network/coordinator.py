"""The broker's state machine: messages and ticks in, messages out. It has no socket.

A run gathers its federates, steps them to the end or to a failure, and then stops them.
"""

from collections.abc import Callable, Iterable
from math import inf, isfinite
from typing import Any, Protocol

from cosat.errors import RunError, ScenarioError
from cosat.network import wire
from cosat.network.dispatcher import Stepping
from cosat.network.federate_roles import loops_of, role_to_wire, roles_in
from cosat.network.observer_server import Observers
from cosat.network.registry import Registry, Reservation, request_in
from cosat.network.settings import Settings
from cosat.network.wire import Malformed, Message, Peer, Refused
from cosat.scenario.plan import Plan, Scenario
from cosat.scenario.wiring import wire as wire_up
from cosat.schedule.iteration import Iterating
from cosat.schedule.scheduler import Scheduler
from cosat.units import SECOND
from cosat.values import Block

PING_INTERVAL = 0.5  # seconds. A ping needs no answer: sending it shows whether the peer is there


class Recorder(Protocol):
    """Where the broker reports what happens."""

    record: Callable[[int, Block], None]

    def begin(self, plan: Plan, loops: list[list[int]]) -> Scheduler | Iterating: ...
    def notice(self, text: str) -> None: ...
    def warn(self, federate: str, message: str) -> None: ...
    def tick(self, waiting_for: list[str]) -> None: ...
    def profile(
        self, federate: str, initializing: float, computing: float, waiting: float
    ) -> None: ...
    def finishing(self) -> None: ...


class Coordinator:
    def __init__(
        self,
        scenario: Scenario,
        settings: Settings,
        reserved: Reservation,
        recorder: Recorder,
        send: Callable[[Peer, Message], bool],
    ) -> None:
        """`send` returns whether the peer is connected."""
        self._scenario, self._settings, self._reserved = scenario, settings, reserved
        self._recorder, self._send = recorder, send
        self._registry, self._observers = Registry(scenario, reserved), Observers(send)
        self._names = list(self._registry.entries)
        self._stepping: Stepping | None = None
        self._starts: dict[Peer, Message] = {}
        self._active: set[Peer] = set()  # registered, and not yet done or lost
        self._absent: dict[Peer, float] = {}  # since when
        self._unchanged: dict[str, tuple[int, float]] = {}  # steps completed, and since when
        self._gathering_ends: float | None = None
        self._ping_due = -inf
        self._refusals: set[str] = set()  # that the user has been told of
        self.stopping = False
        self.failure: RunError | ScenarioError | None = None

    @property
    def finished(self) -> bool:
        return self.stopping and not self._active

    def is_active(self, peer: Peer) -> bool:
        """Whether a host has registered, and is not yet done or lost."""
        return peer in self._active

    def receive(self, peer: Peer, data: bytes | memoryview) -> None:
        try:
            message = wire.unpack(data)
            if peer not in self._active:
                self._on_stranger(peer, message)
            elif message[0] == "progress" and self._stepping:
                self.advance(after=self._stepping.accept_progress(peer, message))
            elif message[0] == "outputs" and self._stepping:
                self.advance(after=self._stepping.accept_outputs(peer, message))
            else:
                self._on_news(peer, message)
        except Refused as refusal:
            self._send(peer, ["refused", str(refusal)])
            if (
                not self._stepping
                and len(self._refusals) < 20
                and str(refusal) not in self._refusals
            ):
                self._refusals.add(str(refusal))
                self._recorder.notice(f"Refused a client: {refusal}")
        except Malformed as error:
            self._send(peer, ["refused", f"The broker cannot use this message: {error}."])
            if peer in self._active:
                self._drop(peer, f"it sent a bad message: {error}.")

    def advance(self, after: int | None = None) -> None:
        """Grant what can be granted, or stop at the end."""
        if self._stepping and not self.stopping:
            try:
                if not self._stepping.grant(after) and self._stepping.scheduler.is_over():
                    self.stop()
            except RunError as overrun:
                self.stop(overrun)

    def until_release(self) -> float:
        """Seconds until `advance` will have work that no message sets off."""
        return (
            self._stepping.scheduler.until_release()
            if self._stepping and not self.stopping
            else inf
        )

    def tick(self, now: float) -> None:
        """Call this a few times a second."""
        self.advance()
        self._look_for_absentees(now)
        waiting_for = self.waiting_for()
        if self._stepping:
            self._time_steps(now, waiting_for)
        elif not self.stopping:
            self._gathering_ends = self._gathering_ends or now + self._settings.wait
            if now > self._gathering_ends:
                waited = f"{self._settings.wait:g} s (--wait)"
                self.stop(RunError(f"{', '.join(waiting_for)} did not join within {waited}."))
        self._observers.serve(self._status)
        self._recorder.tick([] if self.failure else waiting_for)

    def waiting_for(self) -> list[str]:
        """The federates that must act before the run can go on."""
        if self.stopping:
            return [name for name, peer in self._registry.hosts.items() if peer in self._active]
        if self._stepping is None:
            return self._registry.missing()
        return [self._names[place] for place in self._stepping.at_work()]

    def lose(
        self, federates: Iterable[str], cause: str, step: tuple[int, int] | None = None
    ) -> None:
        """Give up on federates that will not be heard from again.

        `step` has the place of the one that was stepping and the start of that step, if known.
        """
        hosts, busy = self._registry.hosts, self.waiting_for()
        if step and hosts.get(self._names[step[0]]) in self._active:
            self.stop(RunError(cause, self._names[step[0]], step[1] / SECOND))
        for name in sorted(federates, key=lambda name: name not in busy):
            if name not in hosts or hosts[name] in self._active:
                end = self._stepping and self._stepping.scheduler.furthest(self._names.index(name))
                doubt = f"\nIt may have got as far as t = {end / SECOND:.15g} s." if end else ""
                self.stop(RunError(cause + doubt, name, self._reached(name)))
                self._active.discard(hosts.get(name, b""))

    def stop(self, failure: RunError | ScenarioError | None = None) -> None:
        """Have every federate finalize. The first failure is the one that counts."""
        self.failure = self.failure or failure
        if not self.stopping:
            self.stopping = True
            for peer in self._active:
                self._send(peer, ["stop", failure and str(failure)])

    def dismiss(self) -> None:
        """Tell all how the run ended. Nothing is heard after this."""
        for peer in set(self._registry.hosts.values()):
            self._send(peer, ["bye", self.failure and str(self.failure)])
        ending = {"ended": True, "error": self.failure and str(self.failure)}
        self._observers.serve(lambda: self._status() | ending, last=True)

    def _on_stranger(self, peer: Peer, message: Message) -> None:
        if message[0] == "observe":
            request = request_in(message)
            if self._reserved.watching and not self._reserved.is_in(request):
                raise Refused("This run is private. Its owner can watch it by its folder.")
            self._observers.ask(peer, request)
        elif message[0] == "resume" and not self._registry.hosted_by(peer):
            raise Refused("This is not the broker that the run began with.")
        elif message[0] == "hello" and not self.stopping:  # if so, it may wait for the next broker
            self._registry.admit(peer, message)
            self._active.add(peer)
            self._send(peer, ["welcome", self._settings.grace])
            if not self._registry.missing():
                self._start()

    def _on_news(self, peer: Peer, message: Message) -> None:
        own = self._registry.hosted_by(peer)
        match message:
            case ["hello" | "resume", *_]:
                self._catch_up(peer)
            case ["warning", name, str(text), *_] if name in own:
                self._recorder.warn(name, text)
            case ["failed", name, float(t) | int(t), str(cause), *_] if name in own and isfinite(t):
                if self._stepping:
                    self.stop(RunError(cause, name, t))
            case ["profile", name, float(a), float(b), float(c), *_] if name in own and isfinite(
                a + b + c
            ):
                self._recorder.profile(name, a, b, c)
            case ["done", *_] if self.stopping:
                self._active.discard(peer)
            case ["done", *_]:
                self._drop(peer, "it left before the end of the run.")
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
        peers = [self._registry.hosts[name] for name in self._names]
        self._observers.begin(plan)
        self._stepping = Stepping(
            plan, scheduler, peers, loops, self._send, self._recorder.record, self._observers
        )
        for name, role in roles_in(plan, loops, self._settings.real_time).items():
            roles = self._starts.setdefault(peers[role.place], ["start", {}])[1]
            roles[name] = role_to_wire(role, plan)
        for peer, start in self._starts.items():
            self._send(peer, start)
        self.advance()

    def _catch_up(self, peer: Peer) -> None:
        """Repeat all that a host may have missed while its connection was down."""
        self._send(peer, ["welcome", self._settings.grace])
        if self.stopping:
            self._send(peer, ["stop", self.failure and str(self.failure)])
        elif self._stepping:
            self._send(peer, self._starts[peer])
            self._stepping.grant_again(peer)

    def _drop(self, peer: Peer, cause: str) -> None:
        if self._stepping or self.stopping:
            self.lose(self._registry.hosted_by(peer), cause)
        else:  # it can still be started again
            self._registry.release(peer)
            self._active.discard(peer)

    def _look_for_absentees(self, now: float) -> None:
        if self.failure:  # federates leave without waiting then
            return
        peers = [peer for peer in self._absent if peer in self._active]
        if now >= self._ping_due:
            peers = list(self._active)
            self._ping_due = now + PING_INTERVAL
        for peer in peers:
            if self._send(peer, ["ping"]):
                if self._absent.pop(peer, None) is not None:
                    self._recorder.notice(f"Back in contact with {self._label(peer)}.")
            elif self._stepping is None:
                self._drop(peer, "it went away.")
            elif peer not in self._absent:
                self._absent[peer] = now
                self._recorder.notice(f"Lost contact with {self._label(peer)}.")
            elif now - self._absent[peer] > self._settings.grace:
                waited = f"{self._settings.grace:g} s (--grace)"
                self._drop(peer, f"no contact for {waited}. It was killed, frozen or cut off.")

    def _time_steps(self, now: float, busy: list[str]) -> None:
        limit, earlier, self._unchanged = self._settings.step_timeout, self._unchanged, {}
        if limit is None or self._stepping is None:
            return
        for name in busy:
            count = -1 if self.stopping else self._stepping.completed[self._names.index(name)]
            since = earlier[name][1] if name in earlier and earlier[name][0] == count else now
            self._unchanged[name] = (count, since)
            # Loading and closing may rightly take longer than any step.
            allowed = limit if count > 0 else max(limit, self._settings.wait)
            if now - since > allowed:
                call = {-1: "finalize", 0: "initialize"}.get(count, "step")
                self.lose([name], f"{call}() took over {allowed:g} s (--step-timeout).")

    def _label(self, peer: Peer) -> str:
        return ", ".join(self._registry.hosted_by(peer))

    def _reached(self, name: str) -> float:
        stepping = self._stepping
        return stepping.scheduler.reached(self._names.index(name)) / SECOND if stepping else 0.0

    def _status(self) -> dict[str, Any]:
        busy, states, duration = self.waiting_for(), {}, self._scenario.duration / SECOND
        for name in self._names:
            peer, state = self._registry.hosts.get(name), "waiting"
            if peer is None:
                state = "missing"
            elif peer in self._absent:
                state = "lost"
            elif name in busy:
                state = "finalizing" if self.stopping else "stepping"
            elif self.stopping or self._reached(name) == duration:
                state = "done"
            states[name] = (state, self._reached(name))
        epoch = self._scenario.epoch and self._scenario.epoch.isoformat()
        return {"epoch": epoch, "duration": duration, "federates": states, "waiting_for": busy}
