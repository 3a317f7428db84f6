"""Serving federates to a broker: register, answer grants, finalize."""

from collections.abc import Callable
from time import monotonic
from typing import Any

from cosat.errors import RunError, ScenarioError
from cosat.network import wire
from cosat.network.client import Connection
from cosat.runtime.logs import Logs
from cosat.runtime.member import Member, finalize_all
from cosat.scenario.models import Recipe

# A long grant is answered in parts this many seconds apart, so that slow steps are seen and
# recorded as they happen, and "stop" is heard.
REPLY_INTERVAL = 0.05


class Host:
    def __init__(self, connection: Connection, logs: Logs) -> None:
        self._connection, self._logs = connection, logs
        self._members: list[Member] = []
        self._by_place: dict[int, Member] = {}
        self._warnings: list[wire.Message] = []

    def serve(self, recipes: list[Recipe], token: str, before_finalize: Callable[[], None]) -> None:
        try:
            for recipe in recipes:
                self._logs.speaker = recipe.name
                self._members.append(Member.create(recipe, self._warn))
            self._register(token)
            self._obey()
        finally:
            before_finalize()
            for failure in finalize_all(self._members, self._logs):
                self._report(failure)
            self._send_warnings()
        self._connection.send(["done"])

    def _register(self, token: str) -> None:
        ports = {member.name: wire.interface_to_wire(member.interface) for member in self._members}
        self._connection.send(["hello", wire.VERSION, {"token": token, "federates": ports}])

    def _obey(self) -> None:
        while True:
            message = self._connection.receive()
            if message[0] == "grant":
                try:
                    self._answer(*message[1:4])
                except RunError as failure:
                    self._report(failure)
                    return
            elif message[0] == "start":
                for member in self._members:
                    role = message[1][member.name]
                    member.connect(wire.feeds_from_wire(role["feeds"]))
                    self._by_place[role["place"]] = member
            elif message[0] == "refused":
                raise ScenarioError(message[1])
            elif message[0] == "stop":
                return

    def _answer(self, place: int, number: int, steps: list[Any]) -> None:
        member, send = self._by_place[place], self._connection.send
        self._logs.speaker = member.name
        results, due = [], monotonic() + REPLY_INTERVAL
        try:
            for step in steps:
                results.append(member.advance(*step))
                if monotonic() > due and step is not steps[-1]:
                    send(["outputs", place, number, results])
                    number, results, due = number + len(results), [], monotonic() + REPLY_INTERVAL
                    if self._connection.has_stop():
                        break
        finally:  # the steps before a failure are kept
            if self._warnings:
                self._send_warnings()
            if results:
                send(["outputs", place, number, results])

    def _warn(self, federate: str, text: str) -> None:
        self._warnings.append(["warning", federate, text])

    def _send_warnings(self) -> None:
        for warning in self._warnings:
            self._connection.send(warning)
        self._warnings.clear()

    def _report(self, failure: RunError) -> None:
        self._connection.send(["failed", failure.federate, failure.time, failure.cause])
