"""Events: changes to a federate's parameters during a run, each tried out before the run."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cosat.federate import Federate
from cosat.scenario.federate_spec import FederateSpec
from cosat.scenario.plan import Event
from cosat.scenario.problems import Place
from cosat.scenario.validation import fields_of, validate

Attempt = Callable[[FederateSpec, Place], Federate | None]
"""Makes a federate, or complains at the place."""


def with_events(
    spec: FederateSpec,
    federate: Federate,
    events: list[Event],
    anchored: Callable[[Place], dict[str, Any]],
    attempt: Attempt,
) -> FederateSpec:
    """The recipe with the whole of the parameters after each event, those that pass the checks."""
    model, params, timeline = type(federate), dict(spec.params), []
    fields = fields_of(model.Params)
    for event in events:
        place = replace(event.place / "params", federate=spec.name)
        changes = event.place.value["params"] = anchored(place)
        for name in changes:
            if name in fields and fields[name].frozen:
                (place / name).complain("this cannot change during a run")
        before = len(place.problems.found)
        validate(model.Params, params | changes, place, "parameter")
        if len(place.problems.found) > before:
            continue
        params = params | changes
        changed = attempt(spec._replace(params=params), event.place)
        if changed and _shapes(changed) != _shapes(federate):
            event.place.complain(f'this would change the ports of "{spec.name}"')
        timeline.append((event.at, params))
    return spec._replace(events=timeline)


def _shapes(federate: Federate) -> list[Any]:
    sides = (federate.inputs, federate.outputs)
    return [
        {name: (p.shape, p.unit, p.frame, p.dtype) for name, p in side.items()} for side in sides
    ]
