"""Running a scenario from start to end."""

import os
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from cosat.errors import RunError, ScenarioError, suggest
from cosat.network.broker import Broker
from cosat.network.settings import GRACE, WAIT, Settings
from cosat.results.folder import claim, unused_folder
from cosat.results.junit import JUnitReport
from cosat.results.recording import Recording, load
from cosat.results.store import remove_checked
from cosat.runtime.listener import Listener
from cosat.runtime.precompile import compile_for
from cosat.runtime.processes import run_with_broker
from cosat.runtime.recorder import Recorder
from cosat.runtime.repeating import dry_run_or_repeat
from cosat.runtime.single import run_in_this_process
from cosat.scenario.dry_run import DryRun, dry_run
from cosat.scenario.sources import Overrides, Source

PLACEMENTS = ("auto", "processes", "single", "hosts")
RUNS = Path("runs")
"""Where a new folder is made, if the user names none."""


def run(
    scenario: Source,
    *,
    out: str | os.PathLike[str] | Literal[True] | None = None,
    placement: str = "auto",
    mode: str | None = None,
    duration: float | str | None = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    junit: str | os.PathLike[str] | None = None,
    real_time: float | None = None,
    fail_on_overrun: bool = False,
    step_timeout: float | None = None,
    wait: float = WAIT,
    grace: float = GRACE,
    bind: str | None = None,
    key: str | os.PathLike[str] | None = None,
    insecure: bool = False,
    listener: Listener | None = None,
) -> Recording:
    """Run a scenario: a path, the name of a shipped one, a dictionary, or a run to repeat.

    `out` is the folder to write, or True for a new one under runs/. Without it nothing is left on
    disk. `params` changes parameters, as in {"gyro.noise": "0.1 deg/s"}. `listener` hears of
    progress. The rest are the flags of `cosat run`, with times in seconds or as text. The
    placement "hosts" starts no federate, as `cosat broker` does.

    A failed check raises nothing: see `recording.passed`. Raises ScenarioError for bad input, and
    RunError if the run fails.
    """
    with JUnitReport(junit, scenario) as report, ExitStack() as stack:
        if placement not in PLACEMENTS:
            hint = suggest(str(placement), PLACEMENTS)
            raise ScenarioError(f'There is no placement "{placement}".{hint}')
        settings = Settings(
            bind=bind,
            key=None if key is None else os.fspath(key),
            insecure=insecure,
            wait=wait,
            grace=grace,
            step_timeout=step_timeout,
            real_time=real_time or None,
            fail_on_overrun=fail_on_overrun,
        )
        overrides = Overrides({"mode": mode, "duration": duration, "seed": seed}, params or {})
        if placement == "hosts":
            ready = dry_run(scenario, overrides, only=())
        else:
            ready = dry_run_or_repeat(scenario, overrides)
        report.name = ready.scenario.name

        is_kept = out is not None
        if out is None:
            out = stack.enter_context(TemporaryDirectory())
        folder = None if out is True else Path(out)
        recording = execute(ready, folder, placement, settings, listener, overwrite, is_kept)
        report.verdicts = recording.checks
        return recording


def execute(
    ready: DryRun,
    folder: Path | None,
    placement: str = "auto",
    settings: Settings | None = None,
    listener: Listener | None = None,
    overwrite: bool = False,
    report: bool = True,
) -> Recording:
    """Run a scenario that passed its dry run, into `folder` or else a new one under runs/.

    The last kinds of bad input, such as a taken port, are found before anything is written.
    """
    settings = settings or Settings()
    listener = listener or Listener()
    if not isinstance(listener, Listener):
        raise ScenarioError(f"listener should be an instance of cosat.Listener, not {listener!r}.")
    with ExitStack() as stack:
        broker = None
        if placement == "single":
            _refuse_what_needs_a_broker(ready, settings)
        else:
            broker = stack.enter_context(Broker(settings))
        if placement != "hosts":
            compile_for([ready], listener.notice)
        folder = folder or unused_folder(RUNS, ready.scenario.name)
        claim(folder, overwrite, ready.inputs)
        listener.started(ready.scenario.name, folder)

        folder = folder.absolute()  # a model may change the working directory
        try:
            with Recorder(folder, ready, placement, settings, listener, report) as recorder:
                if broker:
                    run_with_broker(ready, broker, settings, recorder, placement)
                else:
                    run_in_this_process(ready, settings, recorder)
        except OSError as error:
            failure = RunError(f"cannot write to {folder}: {error.strerror}.")
            raise _with_recording(failure, folder) from error
        except RunError as failure:
            _with_recording(failure, folder)
            raise
        finally:
            remove_checked(folder)
    return load(folder)


def _refuse_what_needs_a_broker(ready: DryRun, settings: Settings) -> None:
    outside = [entry.name for entry in ready.scenario.entries if entry.model is None]
    if outside:
        names = ", ".join(outside)
        raise ScenarioError(f'{names}: with no "model", it cannot run in placement single.')
    if settings.bind or settings.key or settings.step_timeout:
        raise ScenarioError(
            "--bind, --key and --step-timeout need a broker, and placement single has none."
        )


def _with_recording(failure: RunError, folder: Path) -> RunError:
    with suppress(ScenarioError):
        failure.recording = load(folder)
    return failure
