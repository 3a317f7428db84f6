"""Running a scenario from start to end."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cosat.errors import RunError, ScenarioError, suggest
from cosat.results.folder import Manifest, claim
from cosat.results.recording import Recording, load
from cosat.runtime.journal import Journal, Listener
from cosat.runtime.processes import run_in_processes
from cosat.runtime.single import run_in_this_process
from cosat.scenario.casting import Cast, cast
from cosat.scenario.sources import Overrides, Source

PLACEMENTS = {"processes": run_in_processes, "single": run_in_this_process}


def run(
    scenario: Source,
    *,
    out: str | PathLike[str] | None = None,
    placement: str = "processes",
    mode: str | None = None,
    duration: float | str | None = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> Recording:
    """Run a scenario: a path, the name of a shipped one, or a dictionary.

    `out` is the folder to write; without it nothing is left on disk. `params` changes parameters,
    as in {"gyro.noise": "0.1 deg/s"}. A failed check raises nothing: see `recording.passed`.
    Raises ScenarioError for bad input, and RunError if the run fails.
    """
    if placement not in PLACEMENTS:
        raise ScenarioError(f'There is no placement "{placement}".{suggest(placement, PLACEMENTS)}')
    keys = {"mode": mode, "duration": duration, "seed": seed}
    ready = cast(scenario, Overrides(keys, params or {}))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out).absolute()
        claim(folder, overwrite)
        try:
            perform(ready, folder, placement, Listener(), report=out is not None)
        except RunError as error:
            with suppress(ScenarioError):
                error.recording = load(folder)
            raise
        return load(folder)


def perform(
    ready: Cast, folder: Path, placement: str, listener: Listener, report: bool
) -> Manifest:
    """Run into a folder that has been claimed. However the run ends, the folder says so."""
    try:
        journal = Journal(folder, ready.plan.scenario, placement, listener, report)
        try:
            for federate, message in ready.warnings:
                journal.warn(federate, message)
            PLACEMENTS[placement](ready, journal)
        except BaseException as failure:
            journal.close(failure)
            raise
        journal.close(None)
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror}.") from error
    return journal.manifest
