"""A federate's parameters: checked against its model, with every path made absolute."""

from pathlib import Path
from typing import Any

from cosat.errors import RunError, ScenarioError
from cosat.federate import Params
from cosat.scenario.document import Keys, absolute
from cosat.scenario.plan import Entry
from cosat.scenario.problems import Place
from cosat.scenario.validation import fields_of, types_at, validate
from cosat.text import check_path


def checked_params(entry: Entry, model: type[Params], files: list[Path]) -> dict[str, Any] | None:
    """An entry's parameters as plain values that fit `model`, or None after a complaint.

    The paths among them become absolute, in the document too, and are added to `files`.
    """
    place = entry.place / "params"
    given: dict[str, Any] = {}
    if isinstance(place.value, dict):
        given = with_absolute_paths(place, model, files)
        entry.place.value["params"] = given
    elif place.value is not None:
        return None
    blamed = place if given else entry.place

    fields = fields_of(model)
    for key, declared in fields.items():
        if isinstance(declared.default, Path) and key not in given:
            given[key] = absolute(str(declared.default), entry.folder)
            files.append(Path(given[key]))
    try:
        if validate(model, given, blamed, "parameter") is None:
            return None
    except Exception as error:  # from the model's own validators
        raise RunError.from_model(error, "Params", entry.name, 0) from error
    if model.model_config.get("extra") == "forbid":  # unknown keys are reported by now
        return {key: value for key, value in given.items() if key in fields}
    return given


def with_absolute_paths(
    place: Place, model: type[Params], files: list[Path], keys: Keys = ()
) -> Any:
    """A copy of the parameters at a place, with each path made absolute and added to `files`.

    A path starts from the file that gave it. `keys` lead from `model` to the place.
    """
    value = place.value
    if isinstance(value, dict):
        return {key: with_absolute_paths(place / key, model, files, (*keys, key)) for key in value}
    if isinstance(value, list) and any(isinstance(item, dict | list | str) for item in value):
        return [with_absolute_paths(item, model, files, keys) for item in place.items()]
    if isinstance(value, str) and Path in types_at(model, keys):
        value = absolute(value, place.origin.folder)
        try:
            check_path(value)
        except ScenarioError as error:
            place.complain(error)
            raise place.problems.error() from None  # before the model opens it
        files.append(Path(value))
    return value
