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
from time import monotonic

from cosat.errors import RunError
from cosat.network.broker import Broker
from cosat.results.folder import log_path
from cosat.runtime.journal import Journal
from cosat.runtime.worker import FINALIZE_GRACE
from cosat.scenario.casting import Cast
from cosat.scenario.models import Recipe


def run_in_processes(cast: Cast, journal: Journal) -> None:
    token = secrets.token_hex(16)
    workers: list[_Worker] = []

    def deaths() -> Iterator[tuple[list[str], str]]:
        return ((w.federates, w.epitaph()) for w in workers if w.process.poll() is not None)

    with Broker(cast.plan.scenario, token, journal) as broker:
        try:
            for recipes in _groups(cast):
                workers.append(_Worker(recipes, journal.folder))
            for worker in workers:  # only now, as a long message waits for its reader to start
                worker.give_orders(broker.address, token)
            broker.serve(deaths)
        finally:
            _end_all(workers)


def _groups(cast: Cast) -> list[list[Recipe]]:
    groups: dict[object, list[Recipe]] = {}
    for place, entry in enumerate(cast.plan.scenario.entries):
        groups.setdefault(entry.process or place, []).append(cast.recipes[place])
    return list(groups.values())


class _Worker:
    def __init__(self, recipes: list[Recipe], folder: Path) -> None:
        self.federates = [recipe.name for recipe in recipes]
        self._recipes, self._folder = recipes, folder
        self._log = log_path(folder, self.federates[0])
        try:
            with self._log.open("ab") as log:
                # -P keeps files in the working directory from hiding libraries. A session of its
                # own keeps Ctrl-C for the launcher, and lets it end whatever a model has started.
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-u", "-m", "cosat.runtime.worker"],
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
        except OSError as error:
            raise RunError(f"its process did not start: {error}", self.federates[0], 0) from None

    def give_orders(self, broker: str, token: str) -> None:
        orders = {
            "broker": broker,
            "token": token,
            "recipes": self._recipes,
            "out": str(self._folder.absolute()),
            "path": [str(folder) for folder in sys.path],
        }
        assert self.process.stdin
        with suppress(BrokenPipeError):  # it has died already, and the broker will say so
            self.process.stdin.write(json.dumps(orders).encode() + b"\n")
            self.process.stdin.flush()

    def epitaph(self) -> str:
        code = self.process.returncode
        cause = f"its process exited with code {code}."
        if code < 0:
            cause = f"its process was ended by signal {-code} ({signal.strsignal(-code)})."
        with suppress(OSError), self._log.open("rb") as log:
            log.seek(max(0, self._log.stat().st_size - 2000))
            if last_words := log.read().decode(errors="replace").strip():
                cause += f" Its log ends:\n{last_words}"
        return cause

    def kill(self) -> None:
        """End the process and all that it started."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        assert self.process.stdin
        with suppress(BrokenPipeError):
            self.process.stdin.close()


def _end_all(workers: list[_Worker]) -> None:
    """Break off any step in progress, give `finalize` its time, and leave nothing running."""
    try:
        for worker in workers:
            worker.process.terminate()
        deadline = monotonic() + FINALIZE_GRACE
        for worker in workers:
            with suppress(subprocess.TimeoutExpired):
                worker.process.wait(deadline - monotonic())
    finally:
        for worker in workers:
            worker.kill()
