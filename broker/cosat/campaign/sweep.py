"""What `cosat sweep` does."""

import sys
from dataclasses import replace
from pathlib import Path
from time import monotonic

from cosat.campaign import bundle, executors, runner
from cosat.campaign.cases import as_overrides
from cosat.campaign.report import rerun, resume, write_report
from cosat.campaign.store import TABLE, CaseStore, read_campaign
from cosat.campaign.summary import Summary, brief, write_table
from cosat.cli.display import display, tell
from cosat.cli.run import run_scenario
from cosat.errors import RunError, ScenarioError
from cosat.network.settings import Settings
from cosat.results import provenance
from cosat.results.folder import REPORT, Manifest, unused_folder
from cosat.runtime.precompile import compile_for
from cosat.runtime.repeating import recorded_run
from cosat.scenario.dry_run import dry_run
from cosat.scenario.sources import Overrides, shipped


def run_one(source: str, overrides: Overrides, index: int, out: Path | None) -> bool:
    campaign, earlier = _open(source, overrides)
    if index >= campaign.cases.count:
        raise ScenarioError(f"There is no case {index}: they are 0 to {campaign.cases.count - 1}.")
    manifest = campaign.manifest
    changes = as_overrides(campaign.cases.settings(index), Path(manifest["folder"]))
    changes = replace(changes, keys={**changes.keys, "name": f"{manifest['name']} case {index}"})
    ready = dry_run(provenance.stored(manifest, f"Case {index}"), changes)
    ready = provenance.warned(ready, earlier, source) if earlier else ready
    _, verdicts = run_scenario(ready, "processes", Settings(), out, False)
    return all(verdict.passed for verdict in verdicts)


def run_all(
    source: str,
    overrides: Overrides,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    timeout: float | None,
) -> bool:
    """Whether enough cases passed."""
    if workers and scheduler:
        raise ScenarioError("Give --workers or --scheduler, not both.")
    campaign, resumed = _open(source, overrides)
    out = out or (Path(source) if resumed else None)
    if out and (earlier := read_campaign(out)):
        campaign = runner.continuing(campaign, provenance.brought_here(earlier, out), out)
    manifest, name = campaign.manifest, campaign.manifest["name"]
    hiring = executors.local(workers)
    if scheduler:
        starts = [manifest["folder"], *manifest["folders"].values()]
        hiring = executors.cluster(scheduler, bundle.pack(campaign.inputs, starts))
    if scheduler is None:  # once for all sandboxes, and outside any case's --timeout
        compile_for([campaign.ready], tell)
    folder, began = out or Path("runs"), monotonic()
    try:
        with (
            hiring as executor,
            CaseStore(
                folder := out or unused_folder(folder, name), manifest, timeout
            ) as cases_done,
        ):
            try:
                with display(name, "cases") as listener:
                    if cases_done.starts:
                        listener.notice(f"Resuming: {len(cases_done.starts)} cases are done.")
                    runner.run_cases(campaign, cases_done, executor, timeout, listener)
            except (KeyboardInterrupt, RunError):
                kept = f"{len(cases_done.starts)} cases are kept."
                print(f"{kept} To resume: {resume(folder)}", file=sys.stderr)
                _sum_up(campaign, cases_done)
                raise
            summary, is_good = _sum_up(campaign, cases_done)
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror}.") from None
    print(f"{name}: {summary.headline}, in {monotonic() - began:.0f} s")
    _print_details(summary, folder)
    return is_good


def _open(source: str, overrides: Overrides) -> tuple[runner.Campaign, Manifest | None]:
    """The campaign, and if the source is the folder of one, its manifest."""
    if recorded_run(source):
        raise ScenarioError(f"{source} is a single run. Give its scenario to sweep it.")
    if source in shipped() or not (earlier := read_campaign(Path(source))):
        return runner.set_up(source, overrides), None
    earlier = provenance.brought_here(earlier, Path(source))
    return runner.set_up(provenance.stored(earlier, source), overrides, earlier["folder"]), earlier


def _sum_up(campaign: runner.Campaign, cases_done: CaseStore) -> tuple[Summary, bool]:
    summary = Summary(cases_done, campaign.cases, campaign.ready.plan.checks)
    is_complete = summary.outcomes.total() == campaign.cases.count
    share = summary.outcomes["pass"] / campaign.cases.count
    is_good = is_complete and share >= campaign.ready.scenario.sweep[0].pass_rate
    write_table(cases_done, summary)
    write_report(cases_done, summary, is_good)
    return summary, is_good


def _print_details(summary: Summary, folder: Path) -> None:
    for own in summary.checks:
        for _, index, verdict in own.worst[:1]:
            print(f"  {own.passed} of {own.count}  {own.check.name}")
            print(f"      worst: {verdict.measured}\n      {rerun(folder, index)}")
    for index, error in summary.errors[:1]:
        print(f"  {summary.outcomes['error']} broke off, first: {brief(error)}")
        print(f"      {rerun(folder, index)}")
    for text, count in summary.warnings.most_common(3):
        print(f"Warning in {count} of the cases: {text}", file=sys.stderr)
    print(f"Table: {folder / TABLE}\nReport: {folder / REPORT}")
