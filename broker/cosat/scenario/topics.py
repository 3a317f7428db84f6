"""Looking up topics by name or by pattern, and checking that they fit their readers."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase

from cosat import units, values
from cosat.errors import suggest
from cosat.federate import Port
from cosat.scenario.plan import Interface, Scenario, Term
from cosat.scenario.problems import Place

MAX_PATTERN = 1000  # characters


class Topics:
    """The topics of those federates whose ports are known."""

    def __init__(self, scenario: Scenario, interfaces: Mapping[str, Interface]) -> None:
        self._ports = {
            f"{federate}/{output}": port
            for federate, interface in interfaces.items()
            for output, port in interface.outputs.items()
        }
        self._unknown = {entry.name for entry in scenario.entries} - interfaces.keys()

    def find(self, topic: str, place: Place) -> Port | None:
        """The topic's port, or None after a complaint.

        A federate whose ports are unknown has been complained of already, so its topics are not.
        """
        federate = topic.partition("/")[0]
        if topic not in self._ports and federate not in self._unknown:
            own = [name for name in self._ports if name.startswith(f"{federate}/")]
            place.complain(f'no topic "{topic}".{suggest(topic, own or self._ports)}')
        return self._ports.get(topic)

    def matching(self, pattern: str, place: Place) -> list[str]:
        """The topics that match a pattern. Complains if none does, and no unknown port could."""
        if len(pattern) > MAX_PATTERN:
            place.complain(f"the pattern is over the limit of {MAX_PATTERN} characters")
            return []
        found = [topic for topic in self._ports if matches(topic, pattern)]
        if not found and not any(_may_match(federate, pattern) for federate in self._unknown):
            federates = [topic.partition("/")[0] for topic in self._ports]
            hint = suggest(pattern, self._ports if "/" in pattern else federates)
            place.complain(f'no topic matches "{pattern}".{hint}')
        return found


def _may_match(federate: str, pattern: str) -> bool:
    """Whether a topic of this federate could match, whatever its outputs turn out to be."""
    start = re.split(r"[*?\[]", pattern)[0]
    is_cut_by_wildcard = start != pattern and federate.startswith(start)
    return is_cut_by_wildcard or start.partition("/")[0] == federate


def matches(topic: str, pattern: str) -> bool:
    """Whether a topic matches a pattern: a federate's name, or a topic with * for anything."""
    return fnmatchcase(topic, pattern) or topic.startswith(f"{pattern}/")


def frames_differ(one: Port, other: Port) -> bool:
    """Whether two ports both name a frame, and not the same one."""
    return bool(one.frame and other.frame and one.frame.casefold() != other.frame.casefold())


def term_of(topic: str, port: Port, place: Place, topics: Topics, reader: str) -> Term | None:
    """The term that converts a topic to what `port` needs, or None if there is no such topic.

    Complains of each mismatch, and calls the port `reader` in those messages.
    """
    source = topics.find(topic, place)
    if source is None:
        return None
    faults = []
    if source.shape != port.shape:
        faults.append(f"has shape {source.shape}, but {reader} needs {port.shape}")
    widens = port.dtype is float and source.dtype in values.NUMERIC
    if source.dtype is not port.dtype and not widens:
        faults.append(f"carries {values.kind(source)}, but {reader} needs {values.kind(port)}")
    if frames_differ(source, port):
        faults.append(f"is in frame {source.frame}, but {reader} needs {port.frame}")
    scale = 1.0
    offset = 0.0
    if source.unit is not None and port.unit is not None:
        try:
            scale, offset = units.conversion(source.unit, port.unit)
            if port.dtype is not float and (scale, offset) != (1, 0):
                raise ValueError(f"{values.kind(port)} are not converted")
        except ValueError as error:
            faults.append(f"is in {source.unit}, but {reader} needs {port.unit}: {error}")
    for fault in faults:
        place.complain(f'"{topic}" {fault}')
    return Term(topic, source.dtype.__name__, scale, offset)
