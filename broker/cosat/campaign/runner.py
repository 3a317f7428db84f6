"""Setting a campaign up, and seeing its cases through."""

import json
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from time import monotonic
from typing import Any

from cosat.campaign import store
from cosat.campaign.cases import Cases, as_overrides
from cosat.campaign.executors import Executor
from cosat.errors import RunError, ScenarioError
from cosat.results import provenance
from cosat.results.folder import Manifest
from cosat.runtime.recorder import Listener
from cosat.scenario import schema
from cosat.scenario.dry_run import DryRun, dry_run
from cosat.scenario.problems import Place
from cosat.scenario.sources import Overrides, Source

TRIED = 5  # cases. If none of the first few is valid, the fault is not in their draws
PATIENCE = 5.0  # seconds


@dataclass(frozen=True)
class Campaign:
    manifest: Manifest
    ready: DryRun
    """The scenario as it is with nothing varied."""
    cases: Cases
    inputs: list[Path]


def set_up(source: Source, overrides: Overrides, folder: str | None = None) -> Campaign:
    """`folder` is where the paths among the varied values start, if not beside the scenario."""
    ready = dry_run(source, overrides)
    sweep, place = ready.scenario.sweep
    cases = Cases.of(ready.scenario)
    fixed = [
        *overrides.params,
        *(key for key, value in overrides.keys.items() if value is not None),
    ]
    if both := [t for t in sweep.vary for f in fixed if f"{f}.".startswith(f"{t}.")]:
        raise ScenarioError(f'"{both[0]}" is varied, so a flag cannot set it. Use --vary.')
    if by_hand := [e.name for e in ready.scenario.entries if not (e.model or e.command)]:
        raise ScenarioError(f'{by_hand[0]} has no "model" or "command" for a campaign to start.')
    manifest = {
        "format": store.FORMAT,
        "name": ready.scenario.name,
        **provenance.provenance(ready),
    }
    manifest = json.loads(json.dumps(manifest))
    manifest["folder"] = folder or str(_home(ready, place))

    def attempt(settings: dict[str, object]) -> DryRun:
        changes = as_overrides(settings, Path(manifest["folder"]))
        return dry_run(provenance.stored(manifest, f"The sweep of {manifest['name']}"), changes)

    refusals = []
    for index in range(min(TRIED, cases.count)):
        try:
            attempt(cases.settings(index))
            break
        except (ScenarioError, RunError) as refusal:
            refusals.append(refusal)
    else:
        raise refusals[0]
    inputs = ready.inputs
    for target, given in sweep.vary.items():  # any of their values may name a file
        for value in given.grid or given.choice or ():
            with suppress(ScenarioError, RunError):
                inputs += attempt({target: value}).inputs if '"' in json.dumps(value) else []
    inputs = list(dict.fromkeys(inputs))
    return Campaign(manifest | {"files": provenance.digests(inputs)}, ready, cases, inputs)


def _home(ready: DryRun, sweep: Place) -> Path:
    """Of the file that has the sweep, or if flags made it, of the scenario."""
    is_flag = sweep.origin.source.startswith("--") and ready.scenario.files
    return ready.scenario.files[0].parent if is_flag else sweep.origin.folder


def continuing(campaign: Campaign, earlier: Manifest, folder: Path) -> Campaign:
    """Refuses to mix the cases of two campaigns. It may only grow, or get another pass rate."""

    def essence(manifest: Manifest) -> object:
        sweep = manifest["scenario"].get("sweep", {})
        kept = {key: sweep[key] for key in sweep.keys() - {"cases", "pass_rate"}}
        return manifest["scenario"] | {"sweep": kept}, list(sweep.get("vary", ()))

    changes = [*provenance.changed_files(earlier)]
    if essence(earlier) != essence(campaign.manifest):
        changes.insert(0, "the scenario or the flags differ")
    if changes:
        raise ScenarioError(f"{folder} holds another campaign: {changes[0]}. Choose a new --out.")
    scenario = earlier["scenario"]
    before = Cases(schema.Sweep(**scenario.get("sweep", {})), scenario.get("seed", 0)).count
    if campaign.cases.count < before:
        raise ScenarioError(f"{folder} has {before} cases, and fewer would hide some. See --cases.")
    made_with = {key: earlier[key] for key in ("versions", "machine")}
    return replace(campaign, manifest=campaign.manifest | made_with)


def run_cases(
    campaign: Campaign,
    cases_done: store.CaseStore,
    executor: Executor,
    timeout: float | None,
    listener: Listener,
) -> None:
    """Run those that the ledger lacks. Only a few are handed out ahead, so memory stays flat."""
    cases = campaign.cases
    manifest, files = json.dumps(campaign.manifest), _Files(campaign.manifest)
    jobs: Iterator[dict[str, Any]] = (
        {
            "manifest": manifest,
            "case": k,
            "settings": json.dumps(cases.settings(k)),
            "timeout": timeout,
        }
        for k in range(cases.count)
        if k not in cases_done.starts
    )
    done, heard, patience = sum(k < cases.count for k in cases_done.starts), monotonic(), PATIENCE
    running: set[Future[store.Row]] = set()
    while done < cases.count:
        try:
            size = executor.size()
            running |= set(map(executor.submit, islice(jobs, max(0, 2 * size + 1 - len(running)))))
            finished, running = wait(running, 1.0, FIRST_COMPLETED)
            rows = [future.result() for future in finished]
        except Exception as error:  # of the executor: a case's own failure is in its row
            raise RunError(f"the workers broke down: {type(error).__name__}: {error}") from None
        if rows and executor.reads_the_files and (change := files.change()):
            raise RunError(f"{change} during the campaign. Undo that, and it can resume.")
        for row in rows:
            cases_done.add(row)
            done, heard, patience = done + 1, monotonic(), PATIENCE
        listener.progress(done, cases.count)
        if monotonic() - heard > patience * (6 if size else 1):
            patience *= 2
            awaited = (
                "a case to finish. --timeout sets a limit" if size else "a Dask worker to join"
            )
            listener.notice(f"Waited {monotonic() - heard:.0f} s for {awaited}.")


class _Files:
    """Looks at the inputs' contents only when their dates or sizes have changed."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest, self._seen = manifest, list[object]()

    def change(self) -> str | None:
        paths = filter(Path.exists, map(Path, self._manifest["files"]))
        seen, self._seen = self._seen, [(p, p.stat().st_mtime_ns, p.stat().st_size) for p in paths]
        return None if seen == self._seen else next(provenance.changed_files(self._manifest), None)
