"""Running a campaign from start to end."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Literal, overload

from cosat.campaign import bundle, executors
from cosat.campaign.plan import CampaignPlan, continuing, dry_run_case, set_up
from cosat.campaign.report import resume, write_report
from cosat.campaign.result import Campaign
from cosat.campaign.runner import run_cases
from cosat.campaign.store import CaseStore, read_campaign
from cosat.campaign.summary import Summary
from cosat.campaign.table import write_table
from cosat.errors import RunError, ScenarioError
from cosat.network.settings import above_zero
from cosat.results import provenance
from cosat.results.folder import Manifest, unused_folder
from cosat.results.recording import Recording
from cosat.runtime.listener import Listener
from cosat.runtime.precompile import compile_for
from cosat.runtime.repeating import recorded_run
from cosat.runtime.run import RUNS, execute
from cosat.scenario.dry_run import DryRun
from cosat.scenario.sources import Overrides, Source, shipped
from cosat.text import check_path

MAX_WORKERS = 4096


@overload
def sweep(scenario: Source, *, case: int, **flags: Any) -> Recording: ...
@overload
def sweep(scenario: Source, *, case: None = None, **flags: Any) -> Campaign: ...
def sweep(  # type: ignore[misc]
    scenario: Source,
    *,
    out: str | os.PathLike[str] | Literal[True] | None = None,
    cases: int | None = None,
    vary: Mapping[str, Any] | None = None,
    case: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float | str | None = None,
    mode: str | None = None,
    duration: float | str | None = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    listener: Listener | None = None,
) -> Campaign | Recording:
    """Run many cases of a scenario, or resume the campaign in a folder.

    The keywords are the flags of `cosat sweep`, with `vary` as in {"gyro.noise": {"grid": [0, 1]}}
    and the rest as `run` takes them. Without `out`, a new folder is made under runs/. With `case`,
    that case alone is run, and its `Recording` is returned in place of the `Campaign`.

    A case that fails raises nothing: see `campaign.passed`. Raises ScenarioError for bad input,
    and RunError if the campaign cannot go on.
    """
    listener = listener or Listener()
    folder = None if out is None or out is True else Path(out)
    if folder:
        check_path(folder)
    keys = {"mode": mode, "duration": duration, "seed": seed}
    overrides = Overrides(keys, params or {}, sweep={"cases": cases, "vary": vary or None})
    resumed = _campaign_in(scenario)
    if resumed:
        plan = set_up(provenance.stored(resumed, scenario), overrides, resumed["folder"])
    else:
        plan = set_up(scenario, overrides)
    if case is not None:
        ready = _one_case(plan, case)
        if resumed:
            ready = provenance.with_change_warnings(ready, resumed, scenario)
        return execute(ready, folder, listener=listener)

    timeout = above_zero("timeout", timeout, "s")
    if resumed and folder is None:
        folder = Path(str(scenario))
    if folder and (earlier := read_campaign(folder)):
        plan = continuing(plan, provenance.relocated(earlier, folder), folder)
    with _executor(plan, workers, scheduler, listener) as executor:
        store = CaseStore(folder or unused_folder(RUNS, plan.manifest["name"]), plan.manifest)
        try:
            with store.locked(timeout):
                return _run_all(plan, store, executor, timeout, listener)
        except OSError as error:
            raise RunError(f"cannot write to {store.folder}: {error.strerror}.") from None


def _campaign_in(source: Source) -> Manifest | None:
    """The manifest of the campaign, if the source is the folder of one."""
    if recorded_run(source):
        raise ScenarioError(f"{source} is a single run. Give its scenario to sweep it.")
    if not isinstance(source, str | os.PathLike) or source in shipped():
        return None
    check_path(source)
    manifest = read_campaign(Path(source))
    return provenance.relocated(manifest, Path(source)) if manifest else None


def _one_case(plan: CampaignPlan, index: int) -> DryRun:
    if not 0 <= index < plan.cases.count:
        raise ScenarioError(f"There is no case {index}: they are 0 to {plan.cases.count - 1}.")
    name = f"{plan.manifest['name']} case {index}"
    return dry_run_case(plan.manifest, plan.cases.settings(index) | {"name": name}, f"Case {index}")


def _executor(
    plan: CampaignPlan, workers: int | None, scheduler: str | None, listener: Listener
) -> AbstractContextManager[executors.Executor]:
    if workers is not None and workers < 1:
        raise ScenarioError(f"--workers should be 1 or more, not {workers}.")
    if workers and workers > MAX_WORKERS:
        raise ScenarioError(f"--workers is over the limit of {MAX_WORKERS}.")
    if workers and scheduler:
        raise ScenarioError("Give --workers or --scheduler, not both.")
    if scheduler:
        folders = [plan.manifest["folder"], *plan.manifest["folders"].values()]
        return executors.cluster(scheduler, bundle.pack(plan.inputs, folders))
    compile_for([plan.ready], listener.notice)  # once for all, and outside any case's --timeout
    return executors.local(workers)


def _run_all(
    plan: CampaignPlan,
    store: CaseStore,
    executor: executors.Executor,
    timeout: float | None,
    listener: Listener,
) -> Campaign:
    listener.started(plan.manifest["name"], store.folder)
    if store.offsets:
        listener.notice(f"Resuming: {len(store.offsets)} cases are done.")
    try:
        run_cases(plan, store, executor, timeout, listener)
    except (KeyboardInterrupt, RunError):
        listener.notice(f"{len(store.offsets)} cases are kept. To resume: {resume(store.folder)}")
        _sum_up(plan, store)
        raise
    return _sum_up(plan, store)


def _sum_up(plan: CampaignPlan, store: CaseStore) -> Campaign:
    summary = Summary(plan, store)
    write_table(summary)
    write_report(summary)
    return Campaign(summary)
