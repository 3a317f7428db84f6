"""`cosat run`."""

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import cosat
from cosat.cli import options
from cosat.network.settings import GRACE, WAIT

PROFILED = 5  # federates in the summary; the manifest has them all


class _Placement(StrEnum):
    auto = "auto"
    processes = "processes"
    single = "single"


def run(
    scenario: options.Scenario,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    junit: options.Junit = None,
    placement: Annotated[
        _Placement,
        Option(
            help="auto: a process for the shipped compiled models, and one for each other. "
            "processes: one for each federate. single: this process for all."
        ),
    ] = _Placement.auto,
    mode: options.Mode = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    params: options.Params = None,
    real_time: options.RealTime = None,
    fail_on_overrun: options.FailOnOverrun = False,
    step_timeout: options.StepTimeout = None,
    wait: options.Wait = WAIT,
    grace: options.Grace = GRACE,
    bind: options.Bind = None,
    key: options.Key = None,
    insecure: options.Insecure = False,
) -> None:
    """Run a scenario, or repeat a run. Judge its checks and write a report."""
    flags = dict(locals())
    from cosat.runtime.repeating import recorded_run

    earlier = recorded_run(scenario)
    if earlier and out and out.resolve() == earlier.resolve():
        raise cosat.ScenarioError(f"{out} is the run to repeat. Choose another folder to write.")
    recording = run_and_sum_up(**flags)
    is_changed = params or any(flag is not None for flag in (mode, duration, seed))
    if earlier and not is_changed:
        if differences := cosat.diff(earlier, recording):
            print(f"It differs from {earlier}, first in {differences[0]}")
        else:
            print(f"It is identical to {earlier}.")
    options.exit_unless(recording.passed)


def run_and_sum_up(
    scenario: str, out: Path | None, params: list[str] | None, **flags: Any
) -> "cosat.Recording":
    """Call `cosat.run` with a command's flags, and show its progress and its outcome."""
    from cosat.cli.display import Display

    changes = options.parameters(params)
    with Display("s") as display:
        recording = cosat.run(scenario, out=out or True, params=changes, listener=display, **flags)
    sum_up(recording, display.folder)
    return recording


def sum_up(recording: "cosat.Recording", folder: Path) -> None:
    """Print a run's verdicts, where its time went, and where its report is."""
    from cosat.results.folder import REPORT

    manifest = recording.manifest
    times = f"{manifest['duration']:.10g} s simulated in {manifest['wall_seconds']:.1f} s"
    print(f"{manifest['name']}: {times}")
    for verdict in recording.checks:
        print(f"  {'pass' if verdict.passed else 'FAIL'}  {verdict.name}: {verdict.measured}")
        if verdict.name != verdict.statement:
            print(f"        {verdict.statement}")
    if manifest["real_time"]:
        print(*_punctuality(manifest["real_time"]), sep="\n")
    print(*_profile(manifest["profile"]), sep="\n")
    print(f"Report: {folder / REPORT}")


def _punctuality(pace: dict[str, Any]) -> Iterator[str]:
    mean, worst, overrun = (
        f"{1000 * pace[key]:.3g} ms" for key in ("mean_jitter", "worst_jitter", "worst_overrun")
    )
    late = f"{sum(pace['overruns'].values())} overruns in {pace['steps']} steps"
    yield f"Real time x{pace['factor']:g}: {late}; jitter {mean} on average, {worst} at worst"
    if pace["overruns"]:
        counts = ", ".join(f"{name} {count}" for name, count in pace["overruns"].items())
        yield f"  late by up to {overrun}: {counts}"


def _profile(profile: dict[str, dict[str, float]]) -> Iterator[str]:
    busiest = sorted(profile, key=lambda name: -profile[name]["computing"])[:PROFILED]
    title = "Wall seconds" if len(profile) <= PROFILED else f"Wall seconds, {PROFILED} busiest"
    width = max([len(title), *(len(name) + 2 for name in busiest)])
    yield f"{title:<{width}}  initializing  computing  waiting"
    for name in busiest:
        initializing, computing, waiting = profile[name].values()
        yield f"  {name:<{width - 2}}  {initializing:12.2f}  {computing:9.2f}  {waiting:7.2f}"
