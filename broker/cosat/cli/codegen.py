"""`cosat codegen`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosat.adapters.c_source import MARK, generate
from cosat.adapters.datagram import Layout
from cosat.adapters.udp import UdpParams
from cosat.cli import options
from cosat.errors import ScenarioError, suggest
from cosat.scenario.interfaces import checked_interface, ports_of
from cosat.scenario.reader import read_scenario
from cosat.scenario.sources import Overrides
from cosat.scenario.validation import validate


def codegen(
    scenario: options.Scenario,
    federate: Annotated[str, Argument(metavar="FEDERATE", help="One of the model udp.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: beside the scenario.")] = None,
) -> None:
    """Write the C header and main with which your flight code takes a federate's place."""
    header, main, stub = generate(federate, _layout(scenario, federate))
    folder = out or Path(scenario).parent
    try:
        for path in (folder / header.name, folder / main.name):
            if path.exists() and not path.read_bytes().startswith(MARK.encode()):
                raise ScenarioError(f"{path} exists and is not cosat's. Choose another --out.")
        folder.mkdir(parents=True, exist_ok=True)
        files = [header, main] if (folder / stub.name).exists() else [header, main, stub]
        for file in files:
            (folder / file.name).write_text(file.text)
    except OSError as error:
        raise ScenarioError(f"Cannot write to {folder}: {error.strerror}.") from None
    print(f"Wrote {', '.join(file.name for file in files)} in {folder.resolve()}")
    print("To build it by hand there:")
    print(f"  cc -O2 {stub.name} {main.name} -lm -o {Path(stub.name).stem}")


def _layout(source: str, federate: str) -> Layout:
    """Only the ports are checked: the program that the scenario names may not exist yet."""
    scenario = read_scenario(source, Overrides())
    linked = {entry.name: entry for entry in scenario.entries if entry.model == "udp"}
    if federate not in linked:
        scenario.problems.raise_if_any()
        missing = f'{source} has no federate "{federate}" with the model "udp".'
        raise ScenarioError(missing + suggest(federate, linked))
    place = linked[federate].place / "params"
    given = place.value if isinstance(place.value, dict) else {}
    stand_in = {} if given.keys() & {"sources", "command", "peer"} else {"peer": "localhost:1"}
    params = validate(UdpParams, given | stand_in, place, "parameter")
    scenario.problems.raise_if_any()
    assert params
    try:
        return Layout(*checked_interface(ports_of(params.inputs), ports_of(params.outputs)))
    except ValueError as error:
        place.complain(error)
        raise scenario.problems.error() from None
