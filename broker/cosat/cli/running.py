"""`cosat run`."""

import sys
from pathlib import Path

from cosat.cli.display import display
from cosat.errors import RunError
from cosat.results.folder import REPORT, Manifest, claim, unused_folder
from cosat.results.verdicts import Verdict
from cosat.runtime.run import perform
from cosat.scenario.casting import cast
from cosat.scenario.sources import Overrides


def run_scenario(
    scenario: str, overrides: Overrides, out: Path | None, placement: str, overwrite: bool
) -> bool:
    """Whether every check passed."""
    ready = cast(scenario, overrides)
    name = ready.plan.scenario.name
    folder = out or unused_folder(Path("runs"), name)
    claim(folder, overwrite)
    try:
        with display(name) as listener:
            manifest = perform(ready, folder.absolute(), placement, listener, report=True)
    except RunError as error:
        error.cause += f"\nWhat was recorded is in {folder}"
        raise
    except KeyboardInterrupt:
        print(f"Interrupted. What was recorded is in {folder}", file=sys.stderr)
        raise
    return summarize(manifest, folder)


def summarize(manifest: Manifest, folder: Path) -> bool:
    times = f"{manifest['duration']:.10g} s simulated in {manifest['wall_seconds']:.1f} s"
    print(f"{manifest['name']}: {times}")
    verdicts = [Verdict(**verdict) for verdict in manifest["checks"]]
    for verdict in verdicts:
        print(f"  {'pass' if verdict.passed else 'FAIL'}  {verdict.name}: {verdict.measured}")
        if verdict.name != verdict.statement:
            print(f"        {verdict.statement}")
    print(f"Report: {folder / REPORT}")
    return all(verdict.passed for verdict in verdicts)
