"""Setting a campaign up: its manifest and its cases, checked before any of them runs."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cosat.campaign.cases import Cases, as_overrides
from cosat.campaign.store import FORMAT
from cosat.errors import RunError, ScenarioError
from cosat.results import provenance
from cosat.results.folder import Manifest
from cosat.scenario import schema
from cosat.scenario.dry_run import DryRun, dry_run
from cosat.scenario.sources import Overrides, Source

TRIED = 5  # cases. If none of the first few is valid, the fault is not in their draws


@dataclass(frozen=True)
class CampaignPlan:
    """A campaign that is ready to run."""

    manifest: Manifest
    ready: DryRun
    """The scenario as it is with nothing varied."""
    cases: Cases
    inputs: list[Path]
    """The files that any case may read."""


def set_up(source: Source, overrides: Overrides, folder: str | None = None) -> CampaignPlan:
    """Check a scenario's sweep. Raises ScenarioError.

    `folder` is where the paths among the varied values start, if not beside the scenario.
    """
    ready = dry_run(source, overrides)
    cases = Cases.of(ready.scenario)
    _refuse_setting_what_varies(cases, overrides)
    for entry in ready.scenario.entries:
        if not (entry.model or entry.command):
            raise ScenarioError(
                f'{entry.name} has no "model" or "command" for a campaign to start.'
            )
    manifest = {"format": FORMAT, "name": ready.scenario.name, **provenance.provenance(ready)}
    manifest = json.loads(json.dumps(manifest))  # as it will be when read back
    manifest["folder"] = folder or str(_folder_of_sweep(ready))
    label = f"The sweep of {ready.scenario.name}"
    for target in cases.symmetric_targets():
        if _needs_symmetry(manifest, cases, target):
            cases = cases.mirroring(target)
    _try_first_cases(manifest, cases, label)
    inputs = list(dict.fromkeys([*ready.inputs, *_varied_inputs(manifest, ready, label)]))
    manifest["files"] = provenance.digests(inputs)
    return CampaignPlan(manifest, ready, cases, inputs)


def dry_run_case(manifest: Manifest, settings: dict[str, Any], label: str) -> DryRun:
    """The campaign's scenario with one case's settings. Errors call it by the label."""
    overrides = as_overrides(settings, Path(manifest["folder"]))
    return dry_run(provenance.stored(manifest, label), overrides)


def continuing(plan: CampaignPlan, earlier: Manifest, folder: Path) -> CampaignPlan:
    """The plan as the rest of the campaign in a folder, which may grow or get another pass rate.

    Raises ScenarioError rather than mix the cases of two campaigns.
    """
    changes = list(provenance.changed_files(earlier))
    if _what_decides_cases(earlier) != _what_decides_cases(plan.manifest):
        changes.insert(0, "the scenario or the flags differ")
    if changes:
        raise ScenarioError(f"{folder} holds another campaign: {changes[0]}. Choose a new --out.")
    scenario = earlier["scenario"]
    before = Cases(schema.Sweep(**scenario.get("sweep", {})), scenario.get("seed", 0)).count
    if plan.cases.count < before:
        raise ScenarioError(f"{folder} has {before} cases, and fewer would hide some. See --cases.")
    made_with = {key: earlier[key] for key in ("versions", "machine")}
    return replace(plan, manifest=plan.manifest | made_with)


def _refuse_setting_what_varies(cases: Cases, overrides: Overrides) -> None:
    keys = [key for key, value in overrides.keys.items() if value is not None]
    for target in cases.targets:
        if any(f"{given}.".startswith(f"{target}.") for given in [*overrides.params, *keys]):
            raise ScenarioError(f'"{target}" is varied, so a flag cannot set it. Use --vary.')


def _folder_of_sweep(ready: DryRun) -> Path:
    """The folder of the file that has the sweep, or of the scenario if flags made the sweep."""
    _, place = ready.scenario.sweep
    if place.origin.source.startswith("--") and ready.scenario.files:
        return ready.scenario.files[0].parent
    return place.origin.folder


def _needs_symmetry(manifest: Manifest, cases: Cases, target: str) -> bool:
    """Whether the model refuses a draw that it accepts once mirrored, as with an inertia tensor.

    A symmetric mean does not show that: the identity is also the mean of a misalignment.
    """

    def is_accepted(drawn: Cases, draw: int) -> bool:
        value = drawn.settings(draw * cases.points)[target]
        try:
            dry_run_case(manifest, {target: value}, target)
        except (ScenarioError, RunError):
            return False
        return True

    mirroring = cases.mirroring(target)
    return any(
        not is_accepted(cases, draw) and is_accepted(mirroring, draw) for draw in range(TRIED)
    )


def _try_first_cases(manifest: Manifest, cases: Cases, label: str) -> None:
    refusals = []
    for index in range(min(TRIED, cases.count)):
        try:
            dry_run_case(manifest, cases.settings(index), label)
            return
        except (ScenarioError, RunError) as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _varied_inputs(manifest: Manifest, ready: DryRun, label: str) -> list[Path]:
    """The files that the values of grids and choices name."""
    inputs = []
    sweep, _ = ready.scenario.sweep
    for target, given in sweep.vary.items():
        for value in given.grid or given.choice or ():
            holds_text = '"' in json.dumps(value)
            if holds_text:
                with suppress(ScenarioError, RunError):
                    inputs += dry_run_case(manifest, {target: value}, label).inputs
    return inputs


def _what_decides_cases(manifest: Manifest) -> object:
    sweep = manifest["scenario"].get("sweep", {})
    kept = {key: sweep[key] for key in sweep.keys() - {"cases", "pass_rate"}}
    order_of_targets = list(sweep.get("vary", ()))
    return manifest["scenario"] | {"sweep": kept}, order_of_targets
