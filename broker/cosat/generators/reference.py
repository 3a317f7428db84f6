"""What `cosat models` says of the models, taken from their code."""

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
from cosat.scenario.models import anchored, find_model, registered
from cosat.scenario.sources import Overrides, assemble, shipped
from cosat.scenario.validation import fields_of, types_at
from cosat.scenario.wiring_text import describe_port

Row = tuple[str, str]


WIDTH = 100  # characters
MAX_DEPTH = 3  # of parameters inside parameters


def overview() -> str:
    """A line for each registered model and for each shipped scenario."""
    models = [_summary(name) for name in sorted(registered())]
    scenarios = [
        (name, assemble(path, Overrides()).value.get("description", ""))
        for name, path in shipped().items()
    ]
    tables = {
        "Models (more with: cosat models NAME)": models,
        "Scenarios (run with: cosat run NAME)": scenarios,
    }
    return "\n\n".join(_tables(tables))


def page_of(name: str) -> str:
    """The parameters and ports of a model or of an FMU's file. Raises ScenarioError."""
    if name.lower().endswith(".fmu"):
        return _page_of_fmu(Path(name))
    model = find_model(anchored(name, Path.cwd()))
    tables = {
        "Parameters": list(_parameters(model.Params)),
        "Inputs": _ports(model.inputs),
        "Outputs": _ports(model.outputs),
    }
    parts = [f"{name}: {inspect.getdoc(model)}", *_tables(tables)]
    if model.setup is not Federate.setup:
        parts.append(
            "Ports may depend on the parameters: cosat check SCENARIO shows the final ones."
        )
    return "\n\n".join(parts)


def _page_of_fmu(file: Path) -> str:
    from cosat.adapters.fmi_description import Description

    try:
        about = Description(file, {})
    except ValueError as error:
        raise ScenarioError(f"{error}.") from None
    model = about.model
    heading = f"{model.modelName}, FMI {model.fmiVersion}: {model.description or ''}"
    sides = {"Parameters": about.parameters, "Inputs": about.inputs, "Outputs": about.outputs}
    tables = {
        title: _ports({name: variable.port for name, variable in variables.items()})
        for title, variables in sides.items()
    }
    return "\n\n".join([heading, *_tables(tables)])


def _summary(name: str) -> Row:
    try:
        return name, str(inspect.getdoc(find_model(name))).partition("\n")[0]
    except ScenarioError as error:  # one broken package must not hide the rest
        return name, f"Unavailable: {error}"


def _parameters(model: type[BaseModel], prefix: str = "", depth: int = 0) -> Iterator[Row]:
    for name, field in fields_of(model).items():
        kinds = types_at(model, (name,))
        literals = [kind for kind in kinds if get_origin(kind) is Literal]
        choices = dict.fromkeys(str(choice) for kind in literals for choice in get_args(kind))
        unit = next(_units([*field.metadata, field.annotation]), "")
        facts = [unit, " | ".join(choices), _default(field)]
        yield prefix + name, f"{field.description or ''} [{'; '.join(filter(None, facts))}]".strip()
        for kind in kinds:
            if isinstance(kind, type) and issubclass(kind, BaseModel) and depth < MAX_DEPTH:
                yield from _parameters(kind, f"{prefix}{name}.", depth + 1)


def _units(annotations: Any) -> Iterator[str]:
    for annotation in annotations:
        if isinstance(annotation, Unit):
            yield annotation.symbol
        else:
            yield from _units(get_args(annotation))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True, validated_data={})
    if default is None:
        return "optional"
    text = to_json(default, fallback=str).decode().replace(",", ", ")
    text = re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.6g}", text)
    return f"default {text}"


def _ports(ports: Mapping[str, Port]) -> list[Row]:
    rows = []
    for name, port in ports.items():
        facts = [describe_port(port)]
        if port.default is not ...:
            facts.append("optional" if port.default is None else f"default {port.default}")
        about = "; ".join(filter(None, facts))
        rows.append((name, f"{port.doc} [{about}]" if about else port.doc))
    return rows


def _tables(tables: Mapping[str, list[Row]]) -> Iterator[str]:
    """The text of each table that has rows, under its title."""
    for title, rows in tables.items():
        if not rows:
            continue
        indent = max(len(name) for name, _ in rows) + 4
        lines = [title]
        for name, text in rows:
            wrapped = textwrap.wrap(" ".join(text.split()), max(30, WIDTH - indent))
            lines.append(f"  {name}".ljust(indent) + f"\n{' ' * indent}".join(wrapped))
        yield "\n".join(lines)
