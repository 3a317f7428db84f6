"""What `cosat sweep` does."""

import sys
from dataclasses import replace
from pathlib import Path
from time import monotonic

from cosat.campaign import bundle, executors, runner
from cosat.campaign.cases import as_overrides
from cosat.campaign.report import rerun, resume, write_report
from cosat.campaign.store import TABLE, Ledger, read_campaign
from cosat.campaign.summary import Tally, brief, write_table
from cosat.cli.display import display, tell
from cosat.cli.run import run_scenario
from cosat.errors import RunError, ScenarioError
from cosat.network.settings import Settings
from cosat.results import provenance
from cosat.results.folder import REPORT, Manifest, unused_folder
from cosat.runtime.compiling import compile_for
from cosat.runtime.repeating import recorded_run
from cosat.scenario.dry_run import cast
from cosat.scenario.sources import Overrides, shipped


def run_one(source: str, overrides: Overrides, index: int, out: Path | None) -> bool:
    campaign, earlier = _open(source, overrides)
    if index >= campaign.cases.count:
        raise ScenarioError(f"There is no case {index}: they are 0 to {campaign.cases.count - 1}.")
    manifest = campaign.manifest
    changes = as_overrides(campaign.cases.settings(index), Path(manifest["folder"]))
    changes = replace(changes, keys={**changes.keys, "name": f"{manifest['name']} case {index}"})
    ready = cast(provenance.stored(manifest, f"Case {index}"), changes)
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
            hiring as crew,
            Ledger(folder := out or unused_folder(folder, name), manifest, timeout) as book,
        ):
            try:
                with display(name, "cases") as listener:
                    if book.starts:
                        listener.notice(f"Resuming: {len(book.starts)} cases are done.")
                    runner.run_cases(campaign, book, crew, timeout, listener)
            except (KeyboardInterrupt, RunError):
                kept = f"{len(book.starts)} cases are kept."
                print(f"{kept} To resume: {resume(folder)}", file=sys.stderr)
                _sum_up(campaign, book)
                raise
            tally, is_good = _sum_up(campaign, book)
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror}.") from None
    print(f"{name}: {tally.headline}, in {monotonic() - began:.0f} s")
    _print_details(tally, folder)
    return is_good


def _open(source: str, overrides: Overrides) -> tuple[runner.Campaign, Manifest | None]:
    """The campaign, and if the source is the folder of one, its manifest."""
    if recorded_run(source):
        raise ScenarioError(f"{source} is a single run. Give its scenario to sweep it.")
    if source in shipped() or not (earlier := read_campaign(Path(source))):
        return runner.set_up(source, overrides), None
    earlier = provenance.brought_here(earlier, Path(source))
    return runner.set_up(provenance.stored(earlier, source), overrides, earlier["folder"]), earlier


def _sum_up(campaign: runner.Campaign, book: Ledger) -> tuple[Tally, bool]:
    tally = Tally(book, campaign.cases, campaign.ready.plan.checks)
    is_complete = tally.outcomes.total() == campaign.cases.count
    share = tally.outcomes["pass"] / campaign.cases.count
    is_good = is_complete and share >= campaign.ready.scenario.sweep[0].pass_rate
    write_table(book, tally)
    write_report(book, tally, is_good)
    return tally, is_good


def _print_details(tally: Tally, folder: Path) -> None:
    for own in tally.checks:
        for _, index, verdict in own.worst[:1]:
            print(f"  {own.passed} of {own.count}  {own.check.name}")
            print(f"      worst: {verdict.measured}\n      {rerun(folder, index)}")
    for index, error in tally.errors[:1]:
        print(f"  {tally.outcomes['error']} broke off, first: {brief(error)}")
        print(f"      {rerun(folder, index)}")
    for text, count in tally.warnings.most_common(3):
        print(f"Warning in {count} of the cases: {text}", file=sys.stderr)
    print(f"Table: {folder / TABLE}\nReport: {folder / REPORT}")
