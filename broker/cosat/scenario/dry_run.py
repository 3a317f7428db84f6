"""Making every federate of a scenario in this process, to find what is wrong before a run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from cosat.compiler.jobs import CompileError, Job, runs_compiled, step_job
from cosat.errors import RunError, ScenarioError, suggest
from cosat.federate import Federate
from cosat.scenario.document import Keys
from cosat.scenario.events import with_events
from cosat.scenario.federate_spec import FederateSpec
from cosat.scenario.interfaces import checked_interface
from cosat.scenario.models import (
    absolute,
    anchored,
    find_model,
    source_files,
)
from cosat.scenario.plan import Entry, Plan, Scenario
from cosat.scenario.problems import Place
from cosat.scenario.programs import files_among, find_program
from cosat.scenario.reader import read_scenario
from cosat.scenario.sources import Overrides, Source
from cosat.scenario.validation import fields_of, types_at, validate
from cosat.scenario.wiring import wire
from cosat.units import SECOND


@dataclass(frozen=True)
class DryRun:
    """A scenario that passed every check that can be made without running it."""

    plan: Plan
    """It lacks the federates whose ports are not known until they join."""
    specs: list[FederateSpec] = field(default_factory=list)
    warnings: Sequence[tuple[str | None, str]] = ()
    """(federate, message), from the models' `setup`. One about the whole run has no federate."""
    files: list[Path] = field(default_factory=list)
    """Scenario files, model files and the paths among the parameters."""
    jobs: Mapping[str, Job] = field(default_factory=dict)
    """By federate, what is to be compiled."""

    @property
    def inputs(self) -> list[Path]:
        """The files and folders that the result depends on, beside the merged document."""
        own = {*self.scenario.files, *(entry.folder for entry in self.scenario.entries)}
        return [path for path in dict.fromkeys(self.files) if path not in own and path.exists()]

    @property
    def scenario(self) -> Scenario:
        return self.plan.scenario


def dry_run(source: Source, overrides: Overrides, only: Collection[str] | None = None) -> DryRun:
    """Raises ScenarioError with all the problems, or RunError if a model's `setup` crashes.

    With `only`, no other federate's model is imported.
    """
    scenario = read_scenario(source, overrides)
    modelled = [entry.name for entry in scenario.entries if entry.model]
    for name in only or ():
        if name not in modelled:
            scenario.problems.raise_if_any()
            missing = f'{scenario.problems.source} has no federate "{name}" with a "model".'
            raise ScenarioError(missing + suggest(name, modelled))
    interfaces = {entry.name: entry.ports for entry in scenario.entries if entry.ports}
    specs: list[FederateSpec] = []
    warnings: list[tuple[str, str]] = []
    files = list(scenario.files)
    jobs: dict[str, Job] = {}
    for entry in scenario.entries:
        if only is None and entry.command:
            try:
                find_program(entry.command[0], entry.folder)
            except ValueError as error:
                (entry.place / "command").complain(error)
            files += files_among(entry.command, entry.folder)
        if (only is not None and entry.name not in only) or not (found := _model(entry, files)):
            continue
        reference, model = found
        ported: Federate | type[Federate] | None = None
        if spec := _spec(scenario, entry, reference, model, files):
            attempt = partial(_set_up, model=model, warnings=warnings)
            if ported := attempt(spec, entry.place):
                files += ported._files
                if spec.iterated and not ported.can_restore():
                    entry.place.complain(
                        'it is in "iterate", but cannot restore its state. A model needs the '
                        "methods save() and restore(state), and an FMU canGetAndSetFMUState"
                    )
                own = [event for event in scenario.events if event.federate == entry.name]
                anchor = partial(_anchor_paths, model=model.Params, keys=(), files=files)
                spec = with_events(spec, ported, own, anchor, attempt)
            specs.append(spec)
        if ported is None and model.setup is Federate.setup:
            ported = model  # its ports are known all the same, so its wiring can be checked
        if ported is not None:
            try:
                interfaces[entry.name] = checked_interface(ported.inputs, ported.outputs)
            except ValueError as error:
                (entry.place / "model").complain(error)
                continue
        if isinstance(ported, Federate) and (job := _job(ported, entry.place)):
            jobs[entry.name] = job
    return DryRun(wire(scenario, interfaces), specs, list(dict.fromkeys(warnings)), files, jobs)


def _model(entry: Entry, files: list[Path]) -> tuple[str, type[Federate]] | None:
    if entry.model is None:
        return None
    place = entry.place / "model"
    reference = entry.place.value["model"] = anchored(entry.model, place.origin.folder)
    try:
        model = find_model(reference)
        files += source_files(reference)
        return reference, model
    except ScenarioError as error:
        place.complain(error)
        return None


def _job(federate: Federate, place: Place) -> Job | None:
    if runs_compiled(type(federate)):
        try:
            return step_job(federate)
        except ValueError as error:
            if type(federate).initialize is Federate.initialize:  # or that may mend the state
                place.complain(CompileError.about(error))
    return None


def _spec(
    scenario: Scenario, entry: Entry, reference: str, model: type[Federate], files: list[Path]
) -> FederateSpec | None:
    place, fields = entry.place / "params", fields_of(model.Params)
    given: dict[str, Any] = {}
    if isinstance(place.value, dict):
        given = entry.place.value["params"] = _anchor_paths(place, model.Params, (), files)
    elif place.value is not None:
        return None
    blamed = place if given else entry.place
    for key, declared in fields.items():
        if isinstance(declared.default, Path) and key not in given:
            given[key] = absolute(str(declared.default), entry.folder)
            files.append(Path(given[key]))
    try:
        params = validate(model.Params, given, blamed, "parameter")
    except Exception as error:  # from the model's own validators
        raise RunError.from_model(error, "Params", entry.name, 0) from error
    if params is None:
        return None
    if model.Params.model_config.get("extra") == "forbid":  # unknown keys are reported by now
        given = {key: value for key, value in given.items() if key in fields}
    return FederateSpec(
        name=entry.name,
        model=reference,
        params=given,
        epoch=scenario.epoch.isoformat() if scenario.epoch else None,
        duration=scenario.duration / SECOND,
        period=float(entry.step / SECOND),
        seed=scenario.seed,
        subscribed=list(entry.subscriptions),
        iterated=entry.name in scenario.iterated(),
    )


def _anchor_paths(place: Place, model: type[BaseModel], keys: Keys, files: list[Path]) -> Any:
    """Plain parameters, with each path made absolute from the file that gave it."""
    value = place.value
    if isinstance(value, dict):
        return {key: _anchor_paths(place / key, model, (*keys, key), files) for key in value}
    if isinstance(value, list) and any(isinstance(item, dict | list | str) for item in value):
        return [_anchor_paths(place / index, model, keys, files) for index in range(len(value))]
    if isinstance(value, str) and Path in types_at(model, keys):
        value = absolute(value, place.origin.folder)
        files.append(Path(value))
    return value


def _set_up(
    spec: FederateSpec, place: Place, model: type[Federate], warnings: list[tuple[str, str]]
) -> Federate | None:
    try:
        return spec.create(model, lambda message: warnings.append((spec.name, message)))
    except ValueError as error:
        place.complain(error)
        return None
    except (Exception, SystemExit) as error:
        place.problems.raise_if_any()  # bad input comes first: it may be the cause
        raise RunError.from_model(error, "setup", spec.name, 0) from error
