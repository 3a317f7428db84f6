"""Placement `processes`: the broker in this process, the federates in processes of their own."""

import json
import os
import secrets
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from cosat.errors import RunError
from cosat.network.broker import Broker
from cosat.results.folder import log_path
from cosat.runtime.journal import Journal
from cosat.runtime.supervisor import FINALIZE_GRACE
from cosat.scenario.casting import Cast
from cosat.scenario.models import Recipe


def run_in_processes(cast: Cast, journal: Journal) -> None:
    groups: dict[object, list[Recipe]] = {}
    for place, entry in enumerate(cast.plan.scenario.entries):
        groups.setdefault(entry.process or place, []).append(cast.recipes[place])
    token = secrets.token_hex(16)
    with (
        Broker(cast.plan.scenario, token, journal) as broker,
        _Workers(list(groups.values()), journal.folder) as workers,
    ):
        workers.start(broker.address, token)
        broker.serve(workers.deaths)


class _Workers:
    """The launcher's side of the supervisor. Leaving the `with` block leaves no process behind."""

    def __init__(self, groups: list[list[Recipe]], folder: Path) -> None:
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

    def __exit__(self, *_: object) -> None:
        try:
            with suppress(BrokenPipeError):
                self._orders.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(FINALIZE_GRACE + 2)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
            self._reports.close()

    def start(self, broker: str, token: str) -> None:
        orders = {
            "broker": broker,
            "token": token,
            "groups": self._groups,
            "out": str(self._folder),
            "path": [str(folder) for folder in sys.path],
            "units": "pint" in sys.modules,  # checking the scenario needed it, so workers will
        }
        with suppress(BrokenPipeError):  # it has died already, which `deaths` will tell
            self._orders.write(json.dumps(orders).encode() + b"\n")
            self._orders.flush()

    def deaths(self) -> Iterator[tuple[list[str], str]]:
        gone = self._process.poll() is not None
        *reports, self._unread = (self._unread + (self._reports.read() or b"")).split(b"\n")
        for index, code in (map(int, report.split()) for report in reports):
            names = [recipe.name for recipe in self._groups[index]]
            yield names, f"its process {_ending(code)}.{self._last_words(names[0])}"
        if gone:
            names = [recipe.name for group in self._groups for recipe in group]
            yield names, f"the process that supervises it {_ending(self._process.returncode)}."

    def _last_words(self, federate: str) -> str:
        path = log_path(self._folder, federate)
        with suppress(OSError), path.open("rb") as log:
            log.seek(max(0, path.stat().st_size - 2000))
            if text := log.read().decode(errors="replace").strip():
                return f" Its log ends:\n{text}"
        return ""


def _ending(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"
