"""From a merged document to a Scenario. No model is imported here.

Problems are noted and reading goes on, with stand-ins for the bad parts, so that later checks can
add theirs. No Plan is made from a scenario that has problems.
"""

import json
from dataclasses import replace
from fractions import Fraction
from typing import Any

from cosat.errors import suggest
from cosat.scenario import schema
from cosat.scenario.fingerprint import fingerprint
from cosat.scenario.groups import read_groups
from cosat.scenario.interfaces import checked_interface, ports_of
from cosat.scenario.plan import Entry, Event, Interface, Scenario
from cosat.scenario.problems import Place
from cosat.scenario.record_rules import read_rules
from cosat.scenario.sources import Overrides, Source, assemble
from cosat.scenario.validation import Model, fields_of, validate
from cosat.units import SECOND


def read_scenario(source: Source, overrides: Overrides) -> Scenario:
    """Read a scenario as far as can be done without its models. See its `problems` afterwards."""
    root = assemble(source, overrides)
    top = _good_keys(schema.Scenario, root, {})
    if root.value.get("duration") is None:
        root.complain('the key "duration" is missing')
    if not root.value.get("federates"):
        root.complain('"federates" should list at least one federate')
    if len(top.federates) > schema.MAX_FEDERATES:
        (root / "federates").complain(f"there are more than the limit of {schema.MAX_FEDERATES}")
        raise root.problems.error()

    entries = _entries(root, top.step)
    _check_step_count(entries, top.duration or 0, root)
    modelled = [entry.name for entry in entries if (entry.place / "model").value]
    places = (root / "checks").items()
    checks = [(validate(schema.Check, place.value, place), place) for place in places]
    events = [_event(place, modelled) for place in (root / "events").items()]
    return Scenario(
        name=top.name or "scenario",
        description=top.description,
        epoch=top.epoch,
        duration=top.duration or SECOND,
        mode=top.mode,
        seed=top.seed,
        entries=entries,
        checks=tuple((check, place) for check, place in checks if check),
        events=tuple(sorted(filter(None, events), key=lambda event: event.at)),
        groups=tuple(read_groups(root / "iterate", entries, top.mode)),
        record=read_rules(root / "record"),
        sweep=(top.sweep or schema.Sweep(), root / "sweep"),
        document=root.value,
        files=tuple(root.problems.files),
        fingerprint=fingerprint(top, root.value),
        problems=root.problems,
    )


def _good_keys(model: type[Model], place: Place, required: dict[str, Any]) -> Model:
    """Validate key by key, and build the model from those that pass."""
    good = {
        key: value
        for key, value in place.value.items()
        if validate(model, required | {key: value}, place)
    }
    known = fields_of(model).keys()
    return model.model_validate(required | {key: good[key] for key in good.keys() & known})


def _entries(root: Place, default_step: Fraction | None) -> tuple[Entry, ...]:
    entries: dict[str, Entry] = {}
    for place in (root / "federates").items():
        entry = _entry(place, default_step, root)
        if entry is None:
            continue
        name = entry.name.casefold()  # because names become file names
        if name in entries:
            entry.place.complain("an earlier federate has this name")
        else:
            entries[name] = entry
    return tuple(entries.values())


def _entry(place: Place, default_step: Fraction | None, root: Place) -> Entry | None:
    name = (place / "name").value
    if not isinstance(name, str):
        validate(schema.Federate, place.value, place)
        return None
    place = replace(place, federate=name)
    fields = _good_keys(schema.Federate, place, {"name": "unnamed"})
    _check_key_combinations(fields, place, root)
    subscriptions = {
        name: _subscription(place / "subscriptions" / name)
        for name, given in fields.subscriptions.items()
        if given is not None
    }
    step = fields.step or default_step or Fraction(SECOND)
    ports = _ports(fields, place)
    return Entry(
        name, fields.model, fields.command, ports, step, fields.process, subscriptions, place
    )


def _check_key_combinations(fields: schema.Federate, place: Place, root: Place) -> None:
    for key in ("command", "inputs", "outputs"):
        if fields.model and getattr(fields, key) is not None:
            hint = '. Put it under "params"' if fields.model == "udp" else ""
            (place / key).complain(f'this does not go with a "model"{hint}')
    if fields.process and (place / "model").value is None:
        (place / "process").complain('only a federate with a "model" can share a process')
    if (place / "step").value is None and (root / "step").value is None:
        place.complain('there is no "step", here or at the top of the scenario')
    for key in ("before", "after", "remove"):
        if getattr(fields, key):
            (place / key).complain('this applies only to federates inherited by "extends"')


def _check_step_count(entries: tuple[Entry, ...], duration: int, root: Place) -> None:
    for entry in entries:
        count = duration / entry.step
        if count > schema.MAX_STEPS:
            owner = root if (entry.place / "step").value is None else entry.place
            (owner / "step").complain(
                f"a duration of {duration / SECOND:g} s takes {float(count):.3g} of these steps, "
                f"which is over the limit of {schema.MAX_STEPS:.0e}"
            )
            raise root.problems.error()  # before any model sizes something by that count


def _ports(fields: schema.Federate, place: Place) -> Interface | None:
    if fields.model or (fields.inputs is None and fields.outputs is None):
        return None
    try:
        return checked_interface(ports_of(fields.inputs or {}), ports_of(fields.outputs or {}))
    except ValueError as error:
        place.complain(error)
        return None


def _subscription(place: Place) -> schema.Subscription | None:
    if isinstance(place.value, list):
        place.complain('to add topics up, write {"sum": [...]}')
        return None
    given = {"topic": place.value} if isinstance(place.value, str) else place.value
    return validate(schema.Subscription, given, place)


def _event(place: Place, modelled: list[str]) -> Event | None:
    event = validate(schema.Event, place.value, place)
    if event is None:
        return None
    if event.federate not in modelled:
        hint = suggest(event.federate, modelled)
        (place / "federate").complain(f'no federate "{event.federate}" with a "model".{hint}')
    changes = (
        f"{key} = {json.dumps(value, ensure_ascii=False):.60}"
        for key, value in event.params.items()
    )
    label = event.name or f"{event.federate}: {', '.join(changes)}"
    return Event(event.at, event.federate, label, place)
