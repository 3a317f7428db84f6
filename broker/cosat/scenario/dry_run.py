"""Making every federate of a scenario in this process, to find what is wrong before a run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cosat.compiler.jobs import CompileError, Job, runs_compiled, step_job
from cosat.errors import RunError, ScenarioError, suggest
from cosat.federate import Federate
from cosat.scenario.cross_checks import check_intended, doubts_about
from cosat.scenario.events import with_events
from cosat.scenario.federate_spec import FederateSpec
from cosat.scenario.interfaces import checked_interface
from cosat.scenario.models import anchored, find_model, source_files
from cosat.scenario.parameters import checked_params
from cosat.scenario.plan import Entry, Plan, Scenario
from cosat.scenario.problems import Place
from cosat.scenario.programs import files_among, find_program
from cosat.scenario.reader import read_scenario
from cosat.scenario.sources import Overrides, Source
from cosat.scenario.wiring import wire
from cosat.units import SECOND


@dataclass(frozen=True)
class DryRun:
    """A scenario that passed every check that can be made without running it."""

    plan: Plan
    """The plan lacks the federates whose ports are not known until they join."""
    specs: list[FederateSpec]
    warnings: Sequence[tuple[str | None, str]]
    """(federate, message), from the models. One about the whole run has no federate."""
    files: list[Path]
    """Scenario files, model files and the paths among the parameters."""
    jobs: Mapping[str, Job]
    """By federate, what is to be compiled."""

    @property
    def inputs(self) -> list[Path]:
        """The files and folders that the result depends on, beside the merged document."""
        own = {*self.scenario.files, *(entry.folder for entry in self.scenario.entries)}
        return [path for path in dict.fromkeys(self.files) if path not in own and path.exists()]

    @property
    def scenario(self) -> Scenario:
        """The scenario that the plan was made from."""
        return self.plan.scenario


def dry_run(source: Source, overrides: Overrides, only: Collection[str] | None = None) -> DryRun:
    """Read a scenario, set up its federates and wire them, but take no step.

    With `only`, no other federate's model is imported. Raises ScenarioError with all the problems,
    or RunError if a model's `setup` crashes.
    """
    scenario = read_scenario(source, overrides)
    _refuse_unknown_names(scenario, only or ())
    checker = _Checker(scenario)
    for entry in scenario.entries:
        if entry.command and only is None:
            checker.check_command(entry, entry.command)
        if entry.model is not None and (only is None or entry.name in only):
            checker.check_model(entry)
    plan = wire(scenario, checker.interfaces)
    if only is None:
        checker.warnings += doubts_about(plan, checker.federates)
    warnings = list(dict.fromkeys(checker.warnings))
    return DryRun(plan, checker.specs, warnings, checker.files, checker.jobs)


def _refuse_unknown_names(scenario: Scenario, names: Collection[str]) -> None:
    modelled = [entry.name for entry in scenario.entries if entry.model]
    for name in names:
        if name not in modelled:
            scenario.problems.raise_if_any()
            missing = f'{scenario.problems.source} has no federate "{name}" with a "model".'
            raise ScenarioError(missing + suggest(name, modelled))


class _Checker:
    """Checks one federate after another, and gathers what a DryRun keeps of them."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.interfaces = {entry.name: entry.ports for entry in scenario.entries if entry.ports}
        self.specs: list[FederateSpec] = []
        self.federates: list[Federate] = []
        self.warnings: list[tuple[str, str]] = []
        self.files = list(scenario.files)
        self.jobs: dict[str, Job] = {}

    def check_command(self, entry: Entry, command: tuple[str, ...]) -> None:
        try:
            find_program(command[0], entry.folder)
        except ValueError as error:
            (entry.place / "command").complain(error)
        self.files += files_among(command, entry.folder)

    def check_model(self, entry: Entry) -> None:
        place = entry.place / "model"
        reference = anchored(place.value, place.origin.folder)
        entry.place.value["model"] = reference
        try:
            model = find_model(reference)
        except ScenarioError as error:
            place.complain(error)
            return
        self.files += source_files(reference)

        federate = None
        params = checked_params(entry, model.Params, self.files)
        if params is not None:
            federate = self._check_spec(self._spec(entry, reference, params), model, entry.place)
        try:
            if federate is not None:
                self.interfaces[entry.name] = checked_interface(federate.inputs, federate.outputs)
            elif model.setup is Federate.setup:  # the class has the final ports, to check wiring by
                self.interfaces[entry.name] = checked_interface(model.inputs, model.outputs)
        except ValueError as error:
            place.complain(error)
            return
        if federate is not None and runs_compiled(model):
            self._add_job(entry, federate)

    def _spec(self, entry: Entry, reference: str, params: dict[str, Any]) -> FederateSpec:
        scenario = self._scenario
        return FederateSpec(
            name=entry.name,
            model=reference,
            params=params,
            epoch=scenario.epoch,
            duration=scenario.duration / SECOND,
            period=float(entry.step / SECOND),
            seed=scenario.seed,
            subscribed=list(entry.subscriptions),
            iterated=entry.name in scenario.iterated(),
        )

    def _check_spec(
        self, spec: FederateSpec, model: type[Federate], place: Place
    ) -> Federate | None:
        """Make the federate and try its events. Gives None if its `setup` refuses."""
        set_up = partial(self._set_up, model)
        federate = set_up(spec, place)
        if federate is None:
            return None
        self.federates.append(federate)
        self.files += federate._files
        check_intended(federate, place / "intended")
        if spec.iterated and not federate.can_restore():
            place.complain(
                'it is in "iterate", but cannot restore its state. A model needs the '
                "methods save() and restore(state), and an FMU canGetAndSetFMUState"
            )
        events = [event for event in self._scenario.events if event.federate == spec.name]
        self.specs.append(with_events(spec, federate, events, set_up, self.files))
        return federate

    def _set_up(self, model: type[Federate], spec: FederateSpec, place: Place) -> Federate | None:
        try:
            return spec.create(model, lambda message: self.warnings.append((spec.name, message)))
        except ValueError as error:
            place.complain(error)
            return None
        except (Exception, SystemExit) as error:
            place.problems.raise_if_any()  # bad input comes first: it may be the cause
            raise RunError.from_model(error, "setup", spec.name, 0) from error

    def _add_job(self, entry: Entry, federate: Federate) -> None:
        try:
            self.jobs[entry.name] = step_job(federate)
        except ValueError as error:
            # A model's own `initialize` may yet put the state right.
            if type(federate).initialize is Federate.initialize:
                entry.place.complain(CompileError.about(error))
