"""Events: changes to a federate's parameters during a run, each tried out before the run."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosat.federate import Federate
from cosat.scenario.federate_spec import FederateSpec
from cosat.scenario.parameters import with_absolute_paths
from cosat.scenario.plan import Event
from cosat.scenario.problems import Place
from cosat.scenario.validation import fields_of, validate


def with_events(
    spec: FederateSpec,
    federate: Federate,
    events: list[Event],
    set_up: Callable[[FederateSpec, Place], Federate | None],
    files: list[Path],
) -> FederateSpec:
    """The spec with the whole of the parameters after each event that passes the checks.

    `federate` was made from `spec`. `set_up` makes another, or complains at the place that it is
    given. The paths among the events' parameters are added to `files`.
    """
    model = type(federate).Params
    fixed = {name for name, field in fields_of(model).items() if field.frozen}
    params = dict(spec.params)
    timeline = []
    for event in events:
        place = replace(event.place / "params", federate=spec.name)
        changes = with_absolute_paths(place, model, files)
        event.place.value["params"] = changes
        for name in changes:
            if name in fixed:
                (place / name).complain("this cannot change during a run")
        problems_before = len(place.problems.found)
        validate(model, params | changes, place, "parameter")
        if len(place.problems.found) > problems_before:
            continue
        params = params | changes
        changed = set_up(spec._replace(params=params), event.place)
        if changed and _port_types(changed) != _port_types(federate):
            event.place.complain(f'this would change the ports of "{spec.name}"')
        timeline.append((event.at, params))
    return spec._replace(events=timeline)


def _port_types(federate: Federate) -> list[dict[str, Any]]:
    return [
        {name: (port.shape, port.unit, port.frame, port.dtype) for name, port in side.items()}
        for side in (federate.inputs, federate.outputs)
    ]
