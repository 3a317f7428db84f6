"""Writing the C files with which a user's flight code takes the place of a `udp` federate."""

from pathlib import Path

from cosat.adapters import c_source
from cosat.adapters.datagram import Layout
from cosat.adapters.udp import UdpParams
from cosat.errors import ScenarioError, suggest
from cosat.scenario.interfaces import checked_interface, ports_of
from cosat.scenario.reader import read_scenario
from cosat.scenario.sources import Overrides
from cosat.scenario.validation import validate


def write_code(source: str, federate: str, out: Path | None = None) -> list[Path]:
    """Write the header, the main and a stub for a scenario's federate. Return the paths written.

    They go into the folder `out`, or else beside the scenario. A stub that exists is left as it is.
    Raises ScenarioError.
    """
    header, main, stub = c_source.generate(federate, _read_layout(source, federate))
    folder = out or Path(source).parent
    texts = {folder / file.name: file.text for file in (header, main)}
    try:
        for path in texts:
            if path.exists() and not path.read_bytes().startswith(c_source.MARK.encode()):
                raise ScenarioError(f"{path} exists and is not cosat's. Choose another --out.")
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / stub.name).exists():
            texts[folder / stub.name] = stub.text
        for path, text in texts.items():
            path.write_text(text)
    except OSError as error:
        raise ScenarioError(f"Cannot write to {folder}: {error.strerror}.") from None
    return list(texts)


def _read_layout(source: str, federate: str) -> Layout:
    """Only the ports are checked: the program that the scenario names may not exist yet."""
    scenario = read_scenario(source, Overrides())
    entries = {entry.name: entry for entry in scenario.entries if entry.model == "udp"}
    if federate not in entries:
        scenario.problems.raise_if_any()
        missing = f'{source} has no federate "{federate}" with the model "udp".'
        raise ScenarioError(missing + suggest(federate, entries))
    place = entries[federate].place / "params"
    given = place.value if isinstance(place.value, dict) else {}
    if not given.keys() & {"sources", "command", "peer"}:
        given = given | {"peer": "localhost:1"}  # a stand-in, which is never contacted
    params = validate(UdpParams, given, place, "parameter")
    scenario.problems.raise_if_any()
    assert params
    try:
        return Layout(*checked_interface(ports_of(params.inputs), ports_of(params.outputs)))
    except ValueError as error:
        place.complain(error)
        raise scenario.problems.error() from None
