"""Looking up topics by name while a scenario is being checked."""

from collections.abc import Mapping

from cosat.errors import suggest
from cosat.federate import Port
from cosat.scenario.plan import Interface, Scenario
from cosat.scenario.problems import Place


class Topics:
    def __init__(self, scenario: Scenario, interfaces: Mapping[str, Interface]) -> None:
        self._ports = {
            f"{federate}/{output}": port
            for federate, interface in interfaces.items()
            for output, port in interface.outputs.items()
        }
        self._broken = {entry.name for entry in scenario.entries} - interfaces.keys()

    def find(self, topic: str, place: Place) -> Port | None:
        """The topic's port, or None after a complaint.

        A federate whose ports are unknown has been complained of already, so its topics are not.
        """
        federate = topic.partition("/")[0]
        if topic not in self._ports and federate not in self._broken:
            own = [name for name in self._ports if name.startswith(f"{federate}/")]
            place.complain(f'no topic "{topic}".{suggest(topic, own or self._ports)}')
        return self._ports.get(topic)


def frames_differ(one: Port, other: Port) -> bool:
    return bool(one.frame and other.frame and one.frame.casefold() != other.frame.casefold())
