"""The federates of one process, from their making to their end, in any placement."""

from collections.abc import Callable, Iterator, Mapping

from cosat.errors import RunError
from cosat.network.federate_roles import Role
from cosat.runtime.hosted_federate import HostedFederate
from cosat.runtime.logs import Logs
from cosat.runtime.loop.layout import Timing, Wiring
from cosat.runtime.loop.loop import Loop
from cosat.runtime.loop.stepwise import Stepwise
from cosat.runtime.step_marker import StepMarker
from cosat.scenario.federate_spec import FederateSpec


class Host:
    """Makes, wires and finalizes the federates of one process.

    Most share one loop. Those to which the broker grants each step are in `stepwise`.
    """

    def __init__(self, logs: Logs, marker: StepMarker | None = None) -> None:
        self.federates: list[HostedFederate] = []
        self.loop: Loop | None = None
        self.stepwise: dict[int, Stepwise] = {}
        """By the federate's place in the scenario's list."""
        self._logs = logs
        self._marker = marker or StepMarker()

    def create(self, specs: list[FederateSpec], warn: Callable[[str, str], None]) -> None:
        """Make the federates. Those made before a failure are kept, to be finalized."""
        for spec in specs:
            self._logs.current_federate = spec.name
            self.federates.append(HostedFederate.create(spec, warn))

    def connect(self, roles: Mapping[str, Role]) -> None:
        """Wire the federates as their roles say."""
        looped: list[HostedFederate] = []
        wirings: list[Wiring] = []
        places: dict[str, int] = {}
        for federate in sorted(self.federates, key=lambda federate: roles[federate.name].place):
            name = federate.name
            role = roles[name]
            federate.model.real_time = role.real_time
            if role.loop is None:
                self.stepwise[role.place] = Stepwise(federate, role, self._logs, self._marker)
                continue
            looped.append(federate)
            step = role.loop.step
            wirings.append(Wiring(name, step, role.feeds, federate.interface, federate.rows))
            places |= {name: role.place, **role.loop.places}
            timing = Timing(role.loop.duration, role.loop.mode, places)
        if looped:
            self.loop = Loop(looped, wirings, timing, self._logs, self._marker)

    def profile(self) -> Iterator[tuple[str, float, float, float]]:
        """Yield each federate's name, and its seconds spent initializing, computing and waiting."""
        began = max(loop.initialized_at for loop in self._loops())
        for loop in self._loops():
            yield from loop.profile(began)

    def reached(self) -> dict[str, int]:
        """By name, the time up to which each federate has stepped."""
        times = {federate.name: 0 for federate in self.federates}
        for loop in self._loops():
            times |= loop.reached()
        return times

    def finalize(self) -> list[RunError]:
        """Finalize every federate, whatever the others do, and return the failures."""
        reached = self.reached()
        failures = []
        for federate in self.federates:
            self._logs.current_federate = federate.name
            try:
                federate.finalize(reached[federate.name])
            except RunError as failure:
                self._logs.write(f"{failure}\n")
                failures.append(failure)
        self._logs.current_federate = None
        return failures

    def _loops(self) -> Iterator[Loop]:
        if self.loop:
            yield self.loop
        for stepwise in self.stepwise.values():
            yield stepwise.loop
