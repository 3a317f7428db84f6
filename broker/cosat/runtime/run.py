"""Running a scenario from start to end."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cosat.errors import RunError, ScenarioError, suggest
from cosat.network import settings as network
from cosat.network.broker import Broker
from cosat.network.settings import Settings
from cosat.results.folder import Manifest, claim
from cosat.results.recording import Recording, load
from cosat.results.store import remove_checked
from cosat.runtime.precompile import compile_for
from cosat.runtime.processes import run_with_broker
from cosat.runtime.recorder import Listener, Recorder
from cosat.runtime.repeating import dry_run_or_repeat
from cosat.runtime.single import run_in_this_process
from cosat.scenario.dry_run import DryRun
from cosat.scenario.sources import Overrides, Source

PLACEMENTS = ("auto", "processes", "single")

Performer = Callable[[Recorder], None]


def run(
    scenario: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    placement: str = "auto",
    mode: str | None = None,
    duration: float | str | None = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    real_time: float | None = None,
    fail_on_overrun: bool = False,
    step_timeout: float | None = None,
    wait: float = network.WAIT,
    grace: float = network.GRACE,
    bind: str | None = None,
    key: str | os.PathLike[str] | None = None,
    insecure: bool = False,
) -> Recording:
    """Run a scenario: a path, the name of a shipped one, a dictionary, or a run to repeat.

    `out` is the folder to write; without it nothing is left on disk. `params` changes parameters,
    as in {"gyro.noise": "0.1 deg/s"}. The rest are the flags of `cosat run`, with times in seconds.
    A failed check raises nothing: see `recording.passed`. Raises ScenarioError for bad input, and
    RunError if the run fails.
    """
    if placement not in PLACEMENTS:
        raise ScenarioError(f'There is no placement "{placement}".{suggest(placement, PLACEMENTS)}')
    key_file = None if key is None else os.fspath(key)
    settings = Settings(
        bind, key_file, insecure, wait, grace, step_timeout, real_time or None, fail_on_overrun
    )
    changes = Overrides({"mode": mode, "duration": duration, "seed": seed}, params or {})
    ready = dry_run_or_repeat(scenario, changes)
    with ExitStack() as stack:
        performer = stack.enter_context(prepare(ready, placement, settings, Listener().notice))
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out).absolute()
        claim(folder, overwrite, ready.inputs)
        try:
            perform(performer, ready, folder, placement, settings, Listener(), out is not None)
        except RunError as error:
            with suppress(ScenarioError):
                error.recording = load(folder)
            raise
        return load(folder)


@contextmanager
def prepare(
    ready: DryRun, placement: str, settings: Settings, notice: Callable[[str], None]
) -> Iterator[Performer]:
    """Find the last kinds of bad input, such as a taken port, before anything is written.

    The placement "hosts" is a broker that starts no federate. `notice` hears of compiling.
    """
    if placement != "single":
        with Broker(settings) as broker:
            if placement != "hosts":
                compile_for([ready], notice)
            yield lambda recorder: run_with_broker(ready, broker, settings, recorder, placement)
        return
    if outside := [entry.name for entry in ready.scenario.entries if entry.model is None]:
        raise ScenarioError(
            f'{", ".join(outside)}: with no "model", it cannot run in placement single.'
        )
    if settings.bind or settings.key or settings.step_timeout:
        raise ScenarioError(
            "--bind, --key and --step-timeout need a broker, and placement single has none."
        )
    compile_for([ready], notice)
    yield lambda recorder: run_in_this_process(ready, settings, recorder)


def perform(
    performer: Performer,
    ready: DryRun,
    folder: Path,
    placement: str,
    settings: Settings,
    listener: Listener,
    report: bool,
) -> Manifest:
    """Run into a folder that has been claimed. However the run ends, the folder says so."""
    try:
        recorder = Recorder(folder, ready, placement, settings, listener, report)
        try:
            for federate, message in ready.warnings:
                recorder.warn(federate, message)
            performer(recorder)
            recorder.tick([])
        except BaseException as failure:
            recorder.close(failure)
            raise
        recorder.close(None)
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror}.") from error
    finally:
        remove_checked(folder)
    return recorder.manifest
