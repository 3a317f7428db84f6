"""The federates of one process, from their making to their end, in any placement."""

from collections.abc import Callable, Iterator, Mapping

from cosat.errors import RunError
from cosat.network.roles import Role
from cosat.runtime.hosted_federate import Member
from cosat.runtime.logs import Logs
from cosat.runtime.loop.layout import Timing, Wiring
from cosat.runtime.loop.loop import Loop
from cosat.runtime.loop.stepwise import Stepwise
from cosat.runtime.marker import Marker
from cosat.scenario.models import Recipe


class Hosted:
    """Most are stepped by one loop. The broker's schedule picks those that go step by step."""

    def __init__(self, logs: Logs, marker: Marker | None = None) -> None:
        self.members: list[Member] = []
        self.loop: Loop | None = None
        self.stepwise: dict[int, Stepwise] = {}
        """By place."""
        self._logs = logs
        self._marker = marker or Marker()

    def create(self, recipes: list[Recipe], warn: Callable[[str, str], None]) -> None:
        """Make the federates. Those made before a failure are kept, to be finalized."""
        for recipe in recipes:
            self._logs.speaker = recipe.name
            self.members.append(Member.create(recipe, warn))

    def connect(self, roles: Mapping[str, Role]) -> None:
        """Wire the federates as their roles say."""
        looped: list[Member] = []
        wirings: list[Wiring] = []
        places: dict[str, int] = {}
        for member in sorted(self.members, key=lambda member: roles[member.name].place):
            role = roles[member.name]
            member.federate.real_time = role.real_time
            if role.loop is None:
                self.stepwise[role.place] = Stepwise(member, role, self._logs, self._marker)
                continue
            looped.append(member)
            step = role.loop.step
            wirings.append(Wiring(member.name, step, role.feeds, member.interface, member.rows))
            places |= {member.name: role.place, **role.loop.places}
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
        times = dict.fromkeys((member.name for member in self.members), 0)
        for loop in self._loops():
            times |= loop.reached()
        return times

    def finalize(self) -> list[RunError]:
        """Finalize every federate, whatever the others do, and return the failures."""
        reached = self.reached()
        failures = []
        for member in self.members:
            self._logs.speaker = member.name
            try:
                member.finalize(reached[member.name])
            except RunError as failure:
                self._logs.write(f"{failure}\n")
                failures.append(failure)
        self._logs.speaker = None
        return failures

    def _loops(self) -> list[Loop]:
        return [*filter(None, [self.loop]), *(alone.loop for alone in self.stepwise.values())]
