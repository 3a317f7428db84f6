"""Making every federate of a scenario in this process, to find what is wrong before a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from cosat import values
from cosat.errors import RunError, ScenarioError
from cosat.federate import Federate, Port
from cosat.scenario.document import Keys
from cosat.scenario.models import Recipe, absolute, anchored, find_model
from cosat.scenario.plan import Entry, Interface, Plan, Scenario
from cosat.scenario.problems import Place
from cosat.scenario.reading import read_scenario
from cosat.scenario.schema import check_name
from cosat.scenario.sources import Overrides, Source
from cosat.scenario.validation import types_at, validate
from cosat.scenario.wiring import wire
from cosat.units import SECOND


@dataclass(frozen=True)
class Cast:
    """A scenario that passed every check that can be made without running it."""

    plan: Plan
    recipes: list[Recipe]
    warnings: list[tuple[str, str]]
    """(federate, message), from the models' `setup`."""


def cast(source: Source, overrides: Overrides) -> Cast:
    """Raises ScenarioError with all the problems, or RunError if a model's `setup` crashes."""
    scenario = read_scenario(source, overrides)
    interfaces: dict[str, Interface] = {}
    recipes: list[Recipe] = []
    warnings: list[tuple[str, str]] = []
    for entry in scenario.entries:
        if (found := _model(entry)) is None:
            continue
        reference, model = found
        ported: Federate | type[Federate] | None = None
        if recipe := _recipe(scenario, entry, reference, model):
            recipes.append(recipe)
            ported = _set_up(recipe, model, entry.place, warnings)
        if ported is None and model.setup is Federate.setup:
            ported = model  # its ports are known all the same, so its wiring can be checked
        if ported is not None:
            try:
                interfaces[entry.name] = interface_of(ported)
            except ValueError as error:
                (entry.place / "model").complain(error)
    return Cast(wire(scenario, interfaces), recipes, warnings)


def interface_of(federate: Federate | type[Federate]) -> Interface:
    """A federate's ports. Raises ValueError if they are not well formed."""
    for side, ports in (("inputs", federate.inputs), ("outputs", federate.outputs)):
        if not isinstance(ports, Mapping) or not all(isinstance(p, Port) for p in ports.values()):
            raise ValueError(f'its {side} should be like {{"position": cosat.Port(unit="m")}}')
        if len({check_name(name).casefold() for name in ports}) < len(ports):
            raise ValueError(f"two of its {side} have names that differ only in case")
        for name, port in ports.items():
            try:
                if port.default is not ... and port.default is not None:
                    values.encode_default(port, port.default)
            except ValueError as error:
                raise ValueError(f'port "{name}": {error}') from None
    return Interface(dict(federate.inputs), dict(federate.outputs))


def _model(entry: Entry) -> tuple[str, type[Federate]] | None:
    if entry.model is None:
        return None
    place = entry.place / "model"
    reference = entry.place.value["model"] = anchored(entry.model, place.origin.folder)
    try:
        return reference, find_model(reference)
    except ScenarioError as error:
        place.complain(error)
        return None


def _recipe(
    scenario: Scenario, entry: Entry, reference: str, model: type[Federate]
) -> Recipe | None:
    place = entry.place / "params"
    given: dict[str, Any] = {}
    if isinstance(place.value, dict):
        given = entry.place.value["params"] = _anchor_paths(place, model.Params, ())
    elif place.value is not None:
        return None
    try:
        params = validate(model.Params, given, place if given else entry.place, "parameter")
    except Exception as error:  # from the model's own validators
        raise RunError.from_model(error, "Params", entry.name, 0) from error
    if params is None:
        return None
    fields = {field.alias or name for name, field in model.Params.model_fields.items()}
    if model.Params.model_config.get("extra") == "forbid":  # unknown keys are reported by now
        given = {key: value for key, value in given.items() if key in fields}
    return Recipe(
        name=entry.name,
        model=reference,
        params=given,
        epoch=scenario.epoch.isoformat() if scenario.epoch else None,
        duration=scenario.duration / SECOND,
        period=float(entry.step / SECOND),
        seed=scenario.seed,
    )


def _anchor_paths(place: Place, model: type[BaseModel], keys: Keys) -> Any:
    """Plain parameters, with each path made absolute from the file that gave it."""
    value = place.value
    if isinstance(value, dict):
        return {key: _anchor_paths(place / key, model, (*keys, key)) for key in value}
    if isinstance(value, list) and any(isinstance(item, dict | list | str) for item in value):
        return [_anchor_paths(place / index, model, keys) for index in range(len(value))]
    if isinstance(value, str) and Path in types_at(model, keys):
        return absolute(value, place.origin.folder)
    return value


def _set_up(
    recipe: Recipe, model: type[Federate], place: Place, warnings: list[tuple[str, str]]
) -> Federate | None:
    try:
        return recipe.create(model, lambda message: warnings.append((recipe.name, message)))
    except ValueError as error:
        place.complain(error)
        return None
    except (Exception, SystemExit) as error:
        place.problems.raise_if_any()  # bad input comes first: it may be the cause
        raise RunError.from_model(error, "setup", recipe.name, 0) from error
