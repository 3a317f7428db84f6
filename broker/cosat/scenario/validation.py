"""Checking part of a document against a pydantic model, with errors that a user can act on."""

import json
from collections.abc import Iterable, Iterator, Mapping
from math import degrees, pi
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from cosat.errors import suggest
from cosat.scenario.document import Keys
from cosat.scenario.problems import Place

Model = TypeVar("Model", bound=BaseModel)

_JSON_WORDS = {"dict_type": "an object", "model_type": "an object", "tuple_type": "a list"}


def validate(model: type[Model], data: Any, place: Place, noun: str = "key") -> Model | None:
    """Build `model` from `data`, or report at `place` why not.

    Unknown keys alone do not stop it, so that they hide no other problem.
    """
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()

    messages: dict[Keys, str] = {}
    for error in errors:
        keys = _keys_in(data, error)
        if error["type"] == "extra_forbidden":
            keys, unknown = keys[:-1], str(keys[-1])
            hint = suggest(unknown, _field_names(model, keys))
            _at(place, (*keys, unknown)).complain(f"unknown {'key' if keys else noun}.{hint}")
        elif error["type"] == "missing" and isinstance(error["loc"][-1], str):
            missing = f'the {"key" if keys else noun} "{error["loc"][-1]}" is missing'
            _at(place, keys).complain(missing)
        else:  # each member of a union reports on the same value: the first says enough
            messages.setdefault(keys, _message(error, model, keys, _at(place, keys).value))
    inner = {_keys_in(data, error) for error in errors}
    for keys, message in messages.items():
        # A fault further in shows which member of a union was meant.
        if not any(len(other) > len(keys) and other[: len(keys)] == keys for other in inner):
            _at(place, keys).complain(message)

    if all(error["type"] == "extra_forbidden" and len(error["loc"]) == 1 for error in errors):
        known = {key: data[key] for key in _field_names(model, ()) if key in data}
        return validate(model, known, place, noun)
    return None


def types_at(model: type[BaseModel], keys: Keys) -> list[Any]:
    """The types that the value reached by `keys` may have, lists and unions opened up."""
    found: list[Any] = [model]
    for key in keys:
        if isinstance(key, str):
            found = [inner for outer in found for inner in _leaves(_member(outer, key))]
    return found


def _member(outer: Any, key: str) -> Any:
    if get_origin(outer) in (dict, Mapping):
        return get_args(outer)[1]
    field = fields_of(outer).get(key)
    return field.annotation if field else None


def _leaves(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None or origin in (Literal, dict, Mapping):
        yield annotation
    else:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _leaves(argument)


def fields_of(kind: Any) -> dict[str, FieldInfo]:
    """A model's fields, by the key that a scenario writes. Any other type has none."""
    return {field.alias or name: field for name, field in getattr(kind, "model_fields", {}).items()}


def _field_names(model: type[BaseModel], keys: Keys) -> list[str]:
    return [name for kind in types_at(model, keys) for name in fields_of(kind)]


def _keys_in(data: Any, error: ErrorDetails) -> Keys:
    """An error's location, less the type names that pydantic puts in for unions."""
    keys: list[str | int] = []
    for key in error["loc"]:
        in_list = isinstance(data, list) and isinstance(key, int) and key < len(data)
        if in_list or (isinstance(data, dict) and key in data):
            keys.append(key)
            data = data[key]
    return tuple(keys)


def _at(place: Place, keys: Iterable[str | int]) -> Place:
    for key in keys:
        place /= key
    return place


def _message(error: ErrorDetails, model: type[BaseModel], keys: Keys, written: Any) -> str:
    value = error["input"] if written is None else written
    kind, given = error["type"], json.dumps(value, default=str, ensure_ascii=False)
    if len(given) > 60:
        given = given[:57] + "..."
    if kind in ("value_error", "assertion_error"):
        return str(error["ctx"]["error"])
    if kind == "literal_error":
        literals = (kind for kind in types_at(model, keys) if get_origin(kind) is Literal)
        choices = [str(choice) for literal in literals for choice in get_args(literal)]
        return f"{given} is not a choice here.{suggest(str(error['input']), choices)}"
    limit = next(iter(error["ctx"].values())) if kind.startswith("less_than") else 0
    if limit in (pi / 2, pi, 2 * pi):
        return f"should be at most {degrees(limit):g} deg, not {given}. A bare number is in radians"
    if kind == "missing":
        return f"{given} has too few items"
    if kind in _JSON_WORDS:
        return f"should be {_JSON_WORDS[kind]}, not {given}"
    message = error["msg"].removeprefix("Input ").replace("Tuple", "List").split(", unable")[0]
    message = message[0].lower() + message[1:].replace(" after validation", "")
    return message if kind in ("too_long", "too_short") else f"{message}, not {given}"
