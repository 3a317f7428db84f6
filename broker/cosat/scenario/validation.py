"""Checking part of a document against a pydantic model, with errors that a user can act on."""

import json
from collections.abc import Iterator, Mapping
from math import degrees, pi
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from cosat.errors import suggest
from cosat.scenario.document import Keys
from cosat.scenario.problems import MAX_PROBLEMS, Place

Model = TypeVar("Model", bound=BaseModel)

_MAX_ERRORS = 10 * MAX_PROBLEMS  # each member of a union gives one for the same problem
_JSON_WORDS = {"dict_type": "an object", "model_type": "an object", "tuple_type": "a list"}


def validate(model: type[Model], data: Any, place: Place, noun: str = "key") -> Model | None:
    """Build `model` from `data`, or report at `place` why not.

    Unknown keys alone are reported but still give a model, so that they hide no other problem.
    `noun` is what messages call a key at the top of `data`.
    """
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()[:_MAX_ERRORS]
    except UnicodeEncodeError as error:  # pydantic could not keep a message that quotes the value
        place.complain(error.object.encode(errors="backslashreplace").decode())
        return None

    _report(errors, model, data, place, noun)
    if all(error["type"] == "extra_forbidden" and len(error["loc"]) == 1 for error in errors):
        known = {key: data[key] for key in fields_of(model) if key in data}
        return validate(model, known, place, noun)
    return None


def types_at(model: type[BaseModel], keys: Keys) -> list[Any]:
    """The types that the value reached by `keys` may have, lists and unions opened up."""
    found: list[Any] = [model]
    for key in keys:
        if isinstance(key, str):
            found = [inner for outer in found for inner in _leaves(_member(outer, key))]
    return found


def _report(
    errors: list[ErrorDetails], model: type[BaseModel], data: Any, place: Place, noun: str
) -> None:
    messages: dict[Keys, str] = {}
    for error in errors:
        keys = _keys_in(data, error)
        here = place.at(keys)
        if error["type"] == "extra_forbidden":
            parent = keys[:-1]
            known = [name for kind in types_at(model, parent) for name in fields_of(kind)]
            word = "key" if parent else noun
            here.complain(f"unknown {word}.{suggest(str(keys[-1]), known)}")
        elif error["type"] == "missing" and isinstance(error["loc"][-1], str):
            word = "key" if keys else noun
            here.complain(f'the {word} "{error["loc"][-1]}" is missing')
        else:  # each member of a union reports on the same value: the first says enough
            messages.setdefault(keys, _message(error, model, keys, here.value))
    faulty = {_keys_in(data, error) for error in errors}
    enclosing = {keys[:depth] for keys in faulty for depth in range(len(keys))}
    for keys, message in messages.items():
        if keys not in enclosing:  # a fault further in shows which member of a union was meant
            place.at(keys).complain(message)


def _member(outer: Any, key: str) -> Any:
    if get_origin(outer) in (dict, Mapping):
        return get_args(outer)[1]
    field = fields_of(outer).get(key)
    return field.annotation if field else None


def _leaves(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin in (None, Literal, dict, Mapping):
        yield annotation
    elif origin is Annotated:
        yield from _leaves(get_args(annotation)[0])
    else:
        for argument in get_args(annotation):
            yield from _leaves(argument)


def fields_of(kind: Any) -> dict[str, FieldInfo]:
    """A model's fields, by the key that a scenario writes. Any other type has none."""
    return {field.alias or name: field for name, field in getattr(kind, "model_fields", {}).items()}


def _keys_in(data: Any, error: ErrorDetails) -> Keys:
    """An error's location, less the type names that pydantic puts in for unions."""
    keys: list[str | int] = []
    for key in error["loc"]:
        in_list = isinstance(data, list) and isinstance(key, int) and key < len(data)
        if in_list or (isinstance(data, dict) and key in data):
            keys.append(key)
            data = data[key]
    return tuple(keys)


def _message(error: ErrorDetails, model: type[BaseModel], keys: Keys, written: Any) -> str:
    value = error["input"] if written is None else written
    given = json.dumps(value, default=str, ensure_ascii=False)
    if len(given) > 60:
        given = given[:57] + "..."
    kind = error["type"]
    if kind in ("value_error", "assertion_error"):
        return str(error["ctx"]["error"])
    if kind == "literal_error":
        literals = (each for each in types_at(model, keys) if get_origin(each) is Literal)
        choices = [str(choice) for literal in literals for choice in get_args(literal)]
        return f"{given} is not a choice here.{suggest(str(error['input']), choices)}"
    if kind.startswith("less_than"):
        limit = next(iter(error["ctx"].values()))
        if limit in (pi / 2, pi, 2 * pi):
            hint = "A bare number is in radians"
            return f"should be at most {degrees(limit):g} deg, not {given}. {hint}"
    if kind == "missing":
        return f"{given} has too few items"
    if kind in _JSON_WORDS:
        return f"should be {_JSON_WORDS[kind]}, not {given}"
    message = error["msg"].partition(", unable")[0]
    message = message.removeprefix("Input ").replace("Tuple", "List")
    message = message[0].lower() + message[1:].replace(" after validation", "")
    return message if kind in ("too_long", "too_short") else f"{message}, not {given}"
