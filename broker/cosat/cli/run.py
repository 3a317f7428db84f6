"""`cosat run` and `cosat broker`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from time import monotonic
from typing import Any

from cosat.cli.display import display, tell
from cosat.errors import RunError, ScenarioError
from cosat.network.settings import Settings
from cosat.results.comparing import diff
from cosat.results.folder import REPORT, Manifest, claim, unused_folder
from cosat.results.junit import write_junit
from cosat.results.verdicts import Verdict
from cosat.runtime.repeating import dry_run_or_repeat, recorded_run
from cosat.runtime.run import perform, prepare
from cosat.scenario.dry_run import DryRun, dry_run
from cosat.scenario.sources import Overrides

PROFILED = 5  # federates in the summary; the manifest has them all


def run_command(
    source: str,
    overrides: Overrides,
    placement: str,
    settings: Settings,
    out: Path | None,
    overwrite: bool,
    junit: Path | None,
) -> bool:
    """`cosat run` and `cosat broker`. Returns whether every check passed."""
    began, name, verdicts, error = monotonic(), Path(source).stem, list[Verdict](), None
    earlier = None if placement == "hosts" else recorded_run(source)
    try:
        ready = (
            dry_run(source, overrides, ())
            if placement == "hosts"
            else dry_run_or_repeat(source, overrides)
        )
        name = ready.scenario.name
        if earlier and out and out.resolve() == earlier.resolve():
            raise ScenarioError(f"{out} is the run to repeat. Choose another folder to write.")
        folder, verdicts = run_scenario(ready, placement, settings, out, overwrite)
    except BaseException as failure:
        error = str(failure) or type(failure).__name__
        raise
    finally:
        if junit:
            write_junit(junit, name, monotonic() - began, verdicts, error)
    if earlier and not overrides.params and not any(v is not None for v in overrides.keys.values()):
        first, *_ = [*diff(earlier, folder), None]
        print(
            f"It differs from {earlier}, first in {first}"
            if first
            else f"It is identical to {earlier}."
        )
    return all(verdict.passed for verdict in verdicts)


def run_scenario(
    ready: DryRun, placement: str, settings: Settings, out: Path | None, overwrite: bool
) -> tuple[Path, list[Verdict]]:
    name = ready.scenario.name
    with prepare(ready, placement, settings, tell) as performer:
        folder = out or unused_folder(Path("runs"), name)
        claim(folder, overwrite, ready.inputs)
        try:
            with display(name) as listener:
                manifest = perform(
                    performer, ready, folder.absolute(), placement, settings, listener, True
                )
        except RunError as error:
            error.cause += f"\nWhat was recorded is in {folder}"
            raise
        except KeyboardInterrupt:
            print(f"Interrupted. What was recorded is in {folder}", file=sys.stderr)
            raise
        return folder, summarize(manifest, folder)


def summarize(manifest: Manifest, folder: Path) -> list[Verdict]:
    times = f"{manifest['duration']:.10g} s simulated in {manifest['wall_seconds']:.1f} s"
    print(f"{manifest['name']}: {times}")
    verdicts = [Verdict(**verdict) for verdict in manifest["checks"]]
    for verdict in verdicts:
        print(f"  {'pass' if verdict.passed else 'FAIL'}  {verdict.name}: {verdict.measured}")
        if verdict.name != verdict.statement:
            print(f"        {verdict.statement}")
    if manifest["real_time"]:
        print(*_punctuality(manifest["real_time"]), sep="\n")
    print(*_profile(manifest["profile"]), sep="\n")
    print(f"Report: {folder / REPORT}")
    return verdicts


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
