"""The broker in this process, and the federates in others: started here, or by hand."""

import json
import os
import pickle
import secrets
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Self

from cosat.errors import RunError
from cosat.network.broker import Broker, Death, Deaths
from cosat.network.observer_client import LIVE_FILE
from cosat.network.registry import Reservation
from cosat.network.settings import Settings
from cosat.results.folder import log_path
from cosat.runtime import spec_pickle
from cosat.runtime.orders import Orders, Process
from cosat.runtime.recorder import Recorder
from cosat.runtime.supervisor import FINALIZE_GRACE, describe_exit
from cosat.scenario.dry_run import DryRun
from cosat.scenario.model_files import search_path
from cosat.scenario.models import is_shipped_and_compiled

COMMAND_GRACE = 10.0  # seconds for a command to finish its own work after a run that completed


def run_with_broker(
    ready: DryRun, broker: Broker, settings: Settings, recorder: Recorder, placement: str
) -> None:
    """Serve a run, and start its processes unless the placement is "hosts"."""
    processes = [] if placement == "hosts" else list(_processes(ready, placement))
    launched = {name for process in processes for name in process.federates}
    by_hand = [entry.name for entry in ready.scenario.entries if entry.name not in launched]
    token = secrets.token_hex(16)
    reserved = Reservation(token, launched, watching=settings.bind is None)
    key = str(broker.key.path) if broker.key else None
    access = {"key": key, "token": token, "address": broker.local_address}
    with _announced(recorder.folder, access), ExitStack() as stack:
        deaths: Deaths = list
        if processes:
            orders = Orders(
                processes,
                broker.local_address,
                broker.open_shortcut(),
                key,
                token,
                recorder.folder,
                search_path(),
                needs_units="pint" in sys.modules,  # the dry run needed it, so workers will
            )
            supervisor = stack.enter_context(_Supervisor(orders))
            supervisor.send_orders()
            stack.callback(broker.dismiss)  # before the processes are waited for
            deaths = supervisor.deaths
        if by_hand:
            recorder.notice(f"Listening on {broker.address} for: {', '.join(by_hand)}")
        broker.serve(ready.scenario, recorder, reserved, deaths)


def _processes(ready: DryRun, placement: str) -> Iterator[Process]:
    specs = {spec.name: spec for spec in ready.specs}
    shared: list[str] = []
    if placement == "auto":
        shared = [spec.name for spec in ready.specs if is_shipped_and_compiled(spec.model)]
    for entries in ready.scenario.processes(shared):
        first = entries[0]
        if first.model or first.command:
            names = [entry.name for entry in entries]
            pickled = [spec_pickle.dumps(specs[name]) for name in names if name in specs]
            yield Process(names, pickled, first.command, first.folder)


@contextmanager
def _announced(folder: Path, access: dict[str, str | None]) -> Iterator[None]:
    """Let the run's owner, and nobody else, find the broker through the run folder."""
    with NamedTemporaryFile("w", dir=folder, prefix=".", delete=False) as file:  # has mode 600
        json.dump(access, file)
    path = Path(file.name).replace(folder / LIVE_FILE)
    try:
        yield
    finally:
        path.unlink(missing_ok=True)


class _Supervisor:
    """The launcher's side of the supervisor. Leaving the `with` block leaves no process behind."""

    def __init__(self, orders: Orders) -> None:
        self._orders = orders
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
        self._pipe = self._process.stdin
        self._reports = self._process.stdout
        os.set_blocking(self._reports.fileno(), False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0 if failure else COMMAND_GRACE)
            with suppress(BrokenPipeError):
                self._pipe.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(FINALIZE_GRACE + 2)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
            self._reports.close()

    def send_orders(self) -> None:
        with suppress(BrokenPipeError):  # it has died already, which `deaths` will tell
            pickle.dump(self._orders, self._pipe)
            self._pipe.flush()

    def deaths(self) -> Iterator[Death]:
        """The processes that have ended since the last call."""
        processes = self._orders.processes
        is_gone = self._process.poll() is not None
        self._unread += self._reports.read() or b""
        *reports, self._unread = self._unread.split(b"\n")
        for report in reports:
            index, code, place, start = map(int, report.split())
            names = processes[index].federates
            cause = f"its process {describe_exit(code)}.{self._end_of_log(names[0])}"
            step = (place, start) if place >= 0 else None
            yield Death(names, cause, step)
        if is_gone:
            names = [name for process in processes for name in process.federates]
            ending = describe_exit(self._process.returncode)
            yield Death(names, f"the process that supervises it {ending}.", None)

    def _end_of_log(self, federate: str) -> str:
        path = log_path(self._orders.run_folder, federate)
        with suppress(OSError), path.open("rb") as log:
            log.seek(max(0, path.stat().st_size - 2000))
            if text := log.read().decode(errors="replace").strip():
                return f" Its log ends:\n{text}"
        return ""
