"""The flags of `cosat sweep`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cosat.cli import options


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
    from cosat.campaign import sweep as campaigning

    changes = options.overrides(mode, duration, seed, params)
    varied = options.assignments("--vary", "TARGET=JSON", vary)
    changes = replace(changes, sweep={"cases": cases, "vary": varied or None})
    if case is not None:
        passed = campaigning.run_one(scenario, changes, case, out)
    else:
        passed = campaigning.run_all(scenario, changes, out, workers, scheduler, timeout)
    if not passed:
        raise Exit(options.CHECK_FAILED)
