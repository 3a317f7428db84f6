"""The federates of one process, from their making to their end, in any placement."""

from collections.abc import Callable, Iterator, Mapping

from cosat.errors import RunError
from cosat.network.federate_roles import Role
from cosat.runtime.hosted_federate import HostedFederate
from cosat.runtime.logs import Logs
from cosat.runtime.loop.layout import Timing, Wiring
from cosat.runtime.loop.loop import Loop
from cosat.runtime.loop.stepwise import Stepwise
from cosat.runtime.step_marker import Marker
from cosat.scenario.federate_spec import FederateSpec


class Host:
    """Most are stepped by one loop. The broker's schedule picks those that go step by step."""

    def __init__(self, logs: Logs, marker: Marker | None = None) -> None:
        self.federates: list[HostedFederate] = []
        self.loop: Loop | None = None
        self.stepwise: dict[int, Stepwise] = {}
        """By place."""
        self._logs = logs
        self._marker = marker or Marker()

    def create(self, specs: list[FederateSpec], warn: Callable[[str, str], None]) -> None:
        """Make the federates. Those made before a failure are kept, to be finalized."""
        for spec in specs:
            self._logs.speaker = spec.name
            self.federates.append(HostedFederate.create(spec, warn))

    def connect(self, roles: Mapping[str, Role]) -> None:
        """Wire the federates as their roles say."""
        looped: list[HostedFederate] = []
        wirings: list[Wiring] = []
        places: dict[str, int] = {}
        for hosted in sorted(self.federates, key=lambda hosted: roles[hosted.name].place):
            role = roles[hosted.name]
            hosted.federate.real_time = role.real_time
            if role.loop is None:
                self.stepwise[role.place] = Stepwise(hosted, role, self._logs, self._marker)
                continue
            looped.append(hosted)
            step = role.loop.step
            wirings.append(Wiring(hosted.name, step, role.feeds, hosted.interface, hosted.rows))
            places |= {hosted.name: role.place, **role.loop.places}
            timing = Timing(role.loop.duration, role.loop.mode, places)
        if looped:
            self.loop = Loop(looped, wirings, timing, self._logs, self._marker)

    def profile(self) -> Iterator[tuple[str, float, float, float]]:
        """Each federate's name, and the seconds spent initializing, computing and waiting."""
        began = max(loop.initialized_at for loop in self._loops())
        for loop in self._loops():
            yield from loop.profile(began)

    def reached(self) -> dict[str, int]:
        """By name, the time up to which each federate has stepped."""
        times = dict.fromkeys((hosted.name for hosted in self.federates), 0)
        for loop in self._loops():
            times |= loop.reached()
        return times

    def finalize(self) -> list[RunError]:
        """Finalize every federate, whatever the others do, and return the failures."""
        reached = self.reached()
        failures = []
        for hosted in self.federates:
            self._logs.speaker = hosted.name
            try:
                hosted.finalize(reached[hosted.name])
            except RunError as failure:
                self._logs.write(f"{failure}\n")
                failures.append(failure)
        self._logs.speaker = None
        return failures

    def _loops(self) -> list[Loop]:
        return [*filter(None, [self.loop]), *(alone.loop for alone in self.stepwise.values())]
