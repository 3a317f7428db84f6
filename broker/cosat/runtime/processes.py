"""The broker in this process, and the federates in others: started here, or by hand."""

import json
import os
import secrets
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, Self

from cosat.errors import RunError
from cosat.network.broker import Broker, Death, Deaths
from cosat.network.observer_client import LIVE_FILE
from cosat.network.registry import Reservation
from cosat.network.settings import Settings
from cosat.results.folder import log_path
from cosat.runtime.recorder import Recorder
from cosat.runtime.supervisor import FINALIZE_GRACE, ending_of
from cosat.scenario.dry_run import DryRun
from cosat.scenario.models import is_shipped_and_compiled, search_path

EPILOGUE = 10.0  # seconds for a command to finish its own business after a run that completed

Group = dict[str, Any]
"""What one process runs: its federates' "names", and their "specs" or a "command"."""


def run_with_broker(
    ready: DryRun, broker: Broker, settings: Settings, recorder: Recorder, placement: str
) -> None:
    """Serve a run, and start its processes unless the placement is "hosts"."""
    groups = [] if placement == "hosts" else list(_groups(ready, placement))
    launched = {name for group in groups for name in group["names"]}
    reserved = Reservation(secrets.token_hex(16), launched, watching=settings.bind is None)
    access = {"key": broker.key and str(broker.key.path), "token": reserved.token}
    with ExitStack() as stack:
        stack.enter_context(_announced(recorder.folder, access | {"address": broker.local_address}))
        deaths: Deaths = list
        if groups:
            workers = stack.enter_context(_Workers(groups, recorder.folder))
            addresses = {"broker": broker.local_address, "shortcut": broker.open_shortcut()}
            workers.start(access | addresses)
            stack.callback(broker.dismiss)  # before their processes are waited for
            deaths = workers.deaths
        if by_hand := [
            entry.name for entry in ready.scenario.entries if entry.name not in launched
        ]:
            recorder.notice(f"Listening on {broker.address} for: {', '.join(by_hand)}")
        broker.serve(ready.scenario, recorder, reserved, deaths)


def _groups(ready: DryRun, placement: str) -> Iterator[Group]:
    specs = {spec.name: spec for spec in ready.specs}
    shared: list[str] = []
    if placement == "auto":
        shared = [name for name in specs if is_shipped_and_compiled(specs[name].model)]
    for entries in ready.scenario.processes(shared):
        first, names = entries[0], [entry.name for entry in entries]
        if first.model:
            yield {"names": names, "specs": [specs[name] for name in names]}
        elif first.command:
            yield {"names": names, "command": first.command, "folder": str(first.folder)}


@contextmanager
def _announced(folder: Path, access: dict[str, Any]) -> Iterator[None]:
    """Let the run's owner, and nobody else, find the broker through the run folder."""
    with NamedTemporaryFile("w", dir=folder, prefix=".", delete=False) as file:  # has mode 600
        json.dump(access, file)
    path = Path(file.name).replace(folder / LIVE_FILE)
    try:
        yield
    finally:
        path.unlink(missing_ok=True)


class _Workers:
    """The launcher's side of the supervisor. Leaving the `with` block leaves no process behind."""

    def __init__(self, groups: list[Group], folder: Path) -> None:
        self._groups, self._folder = groups, folder
        self._unread = b""
        try:
            # -P keeps files in the working directory from hiding libraries. A session of its own
            # keeps Ctrl-C for the launcher, and gathers whatever a model starts in one group.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", "cosat.runtime.supervisor"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
        except OSError as error:
            raise RunError(f"cannot start the federates' processes: {error}") from None
        assert self._process.stdin
        assert self._process.stdout
        self._orders, self._reports = self._process.stdin, self._process.stdout
        os.set_blocking(self._reports.fileno(), False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0 if failure else EPILOGUE)
            with suppress(BrokenPipeError):
                self._orders.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(FINALIZE_GRACE + 2)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
            self._reports.close()

    def start(self, access: dict[str, Any]) -> None:
        orders = access | {
            "groups": self._groups,
            "out": str(self._folder),
            "path": search_path(),
            "units": "pint" in sys.modules,  # checking the scenario needed it, so workers will
        }
        with suppress(BrokenPipeError):  # it has died already, which `deaths` will tell
            self._orders.write(json.dumps(orders).encode() + b"\n")
            self._orders.flush()

    def deaths(self) -> Iterator[Death]:
        gone = self._process.poll() is not None
        *reports, self._unread = (self._unread + (self._reports.read() or b"")).split(b"\n")
        for index, code, place, start in (map(int, report.split()) for report in reports):
            names = self._groups[index]["names"]
            cause = f"its process {ending_of(code)}.{self._last_words(names[0])}"
            yield Death(names, cause, (place, start) if place >= 0 else None)
        if gone:
            names = [name for group in self._groups for name in group["names"]]
            ending = ending_of(self._process.returncode)
            yield Death(names, f"the process that supervises it {ending}.", None)

    def _last_words(self, federate: str) -> str:
        path = log_path(self._folder, federate)
        with suppress(OSError), path.open("rb") as log:
            log.seek(max(0, path.stat().st_size - 2000))
            if text := log.read().decode(errors="replace").strip():
                return f" Its log ends:\n{text}"
        return ""
