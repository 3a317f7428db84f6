"""`cosat models`."""

import inspect
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_json

from cosat.errors import ScenarioError
from cosat.federate import Federate, Port, Unit
from cosat.scenario.describing import describe_port
from cosat.scenario.models import anchored, find_model, registered
from cosat.scenario.sources import Overrides, assemble, shipped
from cosat.scenario.validation import fields_of, types_at

Row = tuple[str, str]


def list_models() -> None:
    _table("Models (more with: cosat models NAME)", [*map(_summary, sorted(registered()))])
    scenarios = [(name, assemble(path, Overrides())) for name, path in shipped().items()]
    rows = [(name, root.value.get("description", "")) for name, root in scenarios]
    _table("\nScenarios (run with: cosat run NAME)", rows)


def show_fmu(file: Path) -> None:
    from cosat.adapters.fmi_description import Description

    try:
        about = Description(file, {})
    except ValueError as error:
        raise ScenarioError(f"{error}.") from None
    print(f"{about.model.modelName}, FMI {about.model.fmiVersion}: {about.model.description or ''}")
    sides = {"Parameters": about.parameters, "Inputs": about.inputs, "Outputs": about.outputs}
    for title, variables in sides.items():
        _table(f"\n{title}", list(_ports({name: v.port for name, v in variables.items()})))


def show_model(name: str) -> None:
    if name.lower().endswith(".fmu"):
        return show_fmu(Path(name))
    model = find_model(anchored(name, Path.cwd()))
    print(f"{name}: {inspect.getdoc(model)}")
    _table("\nParameters", list(_parameters(model.Params)))
    _table("\nInputs", list(_ports(model.inputs)))
    _table("\nOutputs", list(_ports(model.outputs)))
    if model.setup is not Federate.setup:
        print("\nPorts may depend on the parameters: cosat check SCENARIO shows the final ones.")
    return None


def _summary(name: str) -> Row:
    try:
        return name, str(inspect.getdoc(find_model(name))).partition("\n")[0]
    except ScenarioError as error:  # one broken package must not hide the rest
        return name, f"Unavailable: {error}"


def _parameters(model: type[BaseModel], prefix: str = "", depth: int = 0) -> Iterator[Row]:
    for name, field in fields_of(model).items():
        kinds = types_at(model, (name,))
        choices = [str(c) for kind in kinds if get_origin(kind) is Literal for c in get_args(kind)]
        facts = [unit.symbol for unit in _units([*field.metadata, field.annotation])][:1]
        facts += [" | ".join(dict.fromkeys(choices)), _default(field)]
        yield prefix + name, f"{field.description or ''} [{'; '.join(filter(None, facts))}]".strip()
        for kind in kinds:
            if isinstance(kind, type) and issubclass(kind, BaseModel) and depth < 3:
                yield from _parameters(kind, f"{prefix}{name}.", depth + 1)


def _units(annotations: Any) -> Iterator[Unit]:
    for annotation in annotations:
        if isinstance(annotation, Unit):
            yield annotation
        else:
            yield from _units(get_args(annotation))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True, validated_data={})
    text = to_json(default, fallback=str).decode().replace(",", ", ")
    text = re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.6g}", text)
    return "optional" if default is None else f"default {text}"


def _ports(ports: Mapping[str, Port]) -> Iterator[Row]:
    for name, port in ports.items():
        facts = [describe_port(port)]
        if port.default is not ...:
            facts.append("optional" if port.default is None else f"default {port.default}")
        about = "; ".join(filter(None, facts))
        yield name, f"{port.doc} [{about}]".strip() if about else port.doc


def _table(title: str, rows: list[Row]) -> None:
    if rows:
        print(title)
    width = max((len(name) for name, _ in rows), default=0) + 4
    for name, text in rows:
        lines = textwrap.wrap(" ".join(text.split()), max(30, 100 - width))
        print(f"  {name}".ljust(width) + f"\n{' ' * width}".join(lines))
