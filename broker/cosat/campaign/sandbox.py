"""The processes in which cases run, so that one which crashes or hangs takes nothing else along.

A sandbox lasts for many cases, and so keeps its JVM and its machine code. `run_case` is the
task that an executor runs, in a thread here or on a Dask worker.
"""

import atexit
import os
import select
import shutil
import signal
import subprocess
import sys
import threading
from collections import defaultdict
from contextlib import suppress
from tempfile import mkdtemp
from typing import Any

import msgpack

from cosat.campaign.bundle import Bundle
from cosat.campaign.store import Row
from cosat.runtime.supervisor import ending_of

_idle: dict[str, list["Sandbox"]] = defaultdict(list)
_over: set[str | None] = set()
_all: set["Sandbox"] = set()
_lock = threading.Lock()


def run_case(campaign: str, job: dict[str, Any], bundle: Bundle | None) -> Row:
    """A sandbox serves one campaign only: the modules of another may have changed."""
    with _lock:
        if campaign in _over:
            raise RuntimeError("the campaign is over")
        sandbox = _idle[campaign].pop() if _idle[campaign] else Sandbox(campaign, bundle)
    try:
        row = sandbox.ask(job)
    except (EOFError, TimeoutError) as failure:
        sandbox.close()
        row = {
            "case": job["case"],
            "checks": [],
            "traces": [],
            "warnings": [],
            "error": str(failure),
        }
        return row | {"timeout": job["timeout"]} if isinstance(failure, TimeoutError) else row
    _idle[campaign].append(sandbox)
    return row


@atexit.register
def close_all(campaign: str | None = None) -> None:
    with _lock:
        _over.add(campaign)
        _idle.pop(campaign or "", None)
    for sandbox in list(_all):
        if campaign in (sandbox.campaign, None):
            sandbox.close()


class Sandbox:
    def __init__(self, campaign: str, bundle: Bundle | None) -> None:
        self.campaign, self._bundle, self._scratch = campaign, bundle, mkdtemp(prefix="cosat-")
        self._unpacker = msgpack.Unpacker()
        # A session of its own keeps Ctrl-C away from it, and gathers whatever its models start.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cosat.campaign.worker", self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ),
            start_new_session=True,
        )
        _all.add(self)

    def ask(self, job: dict[str, Any]) -> Row:
        """Raises EOFError if the process dies, and TimeoutError if it takes too long."""
        orders, answers = self._process.stdin, self._process.stdout
        assert orders
        assert answers
        bundle, self._bundle = self._bundle, None
        with suppress(BrokenPipeError):
            orders.write(msgpack.packb([job, bundle]))
            orders.flush()
        self._receive(answers.fileno(), None)  # it has begun: its own start is not the case's time
        return dict(self._receive(answers.fileno(), job["timeout"]))

    def _receive(self, answers: int, timeout: float | None) -> Any:
        while (message := next(self._unpacker, None)) is None:
            if not select.select([answers], [], [], timeout)[0]:
                raise TimeoutError(f"It took over {timeout:g} s (--timeout).")
            if not (data := os.read(answers, 2**16)):
                raise EOFError(f"Its process {ending_of(self._process.wait())}.")
            self._unpacker.feed(data)
        return message

    def close(self) -> None:
        with _lock:
            if self not in _all:
                return
            _all.remove(self)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)
