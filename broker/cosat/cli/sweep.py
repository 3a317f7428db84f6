"""`cosat sweep`."""

from itertools import islice
from pathlib import Path
from time import monotonic
from typing import Annotated

from typer import Argument, Option

import cosat
from cosat.cli import options
from cosat.cli.run import sum_up

SHOWN_WARNINGS = 3


def sweep(
    scenario: Annotated[
        str, Argument(metavar="SCENARIO", help="A scenario, or a campaign's folder to resume.")
    ],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The campaign's folder. Default: a new one in runs/."),
    ] = None,
    cases: Annotated[int | None, Option(metavar="N", help="For each point of the grids.")] = None,
    vary: Annotated[
        list[str] | None,
        Option(metavar="TARGET=JSON", help='Like gyro.noise={"grid":[0,1e-4]}. May be repeated.'),
    ] = None,
    case: Annotated[
        int | None, Option(metavar="INDEX", min=0, help="Run this case alone, and record it all.")
    ] = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, help="Default: one a core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on Dask.")] = None,
    timeout: Annotated[float | None, options.time_option("For each case of the campaign.")] = None,
    mode: options.Mode = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    params: options.Params = None,
) -> None:
    """Run a Monte Carlo campaign: many cases of a scenario, with dispersed parameters."""
    flags = dict(locals())
    from cosat.campaign.store import TABLE
    from cosat.cli.display import Display
    from cosat.results.folder import REPORT

    flags["params"] = options.parameters(params)
    flags["vary"] = options.assignments("--vary", "TARGET=JSON", vary)
    started_at = monotonic()
    with Display("cases" if case is None else "s") as display:
        outcome = cosat.sweep(listener=display, **flags)
    if isinstance(outcome, cosat.Recording):
        sum_up(outcome, display.folder)
    else:
        headline, *details = str(outcome).split("\n")
        print(f"{headline}, in {monotonic() - started_at:.0f} s", *details, sep="\n")
        for text, count in islice(outcome.warnings.items(), SHOWN_WARNINGS):
            options.tell(f"Warning in {count} of the cases: {text}")
        print(f"Table: {outcome.folder / TABLE}")
        print(f"Report: {outcome.folder / REPORT}")
    options.exit_unless(outcome.passed)
