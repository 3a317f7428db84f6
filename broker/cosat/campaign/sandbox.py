"""The processes in which cases run, so that one which crashes or hangs takes nothing else along.

A sandbox lasts for many cases, and so keeps its JVM and its compiled kernels. `run_case` is the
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
from contextlib import suppress
from tempfile import mkdtemp
from typing import Any

import msgpack

from cosat.campaign.bundle import Bundle
from cosat.campaign.ledger import Row
from cosat.runtime.supervisor import ending_of

_idle: list["Sandbox"] = []
_all: set["Sandbox"] = set()
_lock = threading.Lock()


def run_case(job: dict[str, Any], bundle: Bundle | None) -> Row:
    with _lock:
        sandbox = _idle.pop() if _idle else None
    if sandbox and (sandbox.campaign != job["campaign"] or sandbox.has_ended()):
        sandbox.close()  # its modules may be those of another campaign
        sandbox = None
    sandbox = sandbox or Sandbox(job["campaign"], bundle)
    try:
        row = sandbox.ask(job)
    except (EOFError, TimeoutError) as failure:
        sandbox.close()
        return {
            "case": job["case"],
            "checks": [],
            "traces": [],
            "warnings": [],
            "error": str(failure),
        }
    _idle.append(sandbox)
    return row


@atexit.register
def close_all() -> None:
    _idle.clear()
    for sandbox in list(_all):
        sandbox.close()


class Sandbox:
    def __init__(self, campaign: str, bundle: Bundle | None) -> None:
        self.campaign, self._bundle, self._scratch = campaign, bundle, mkdtemp(prefix="cosat-")
        self._unpacker = msgpack.Unpacker()
        # A session of its own keeps Ctrl-C away from it, and gathers whatever its models start.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cosat.campaign.performer", self._scratch],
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
        while (row := next(self._unpacker, None)) is None:
            if not select.select([answers], [], [], job["timeout"])[0]:
                raise TimeoutError(f"It took over {job['timeout']:g} s (--timeout).")
            if not (data := os.read(answers.fileno(), 2**16)):
                raise EOFError(f"Its process {ending_of(self._process.wait())}.")
            self._unpacker.feed(data)
        return dict(row)

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def close(self) -> None:
        with _lock:
            if self not in _all:
                return
            _all.remove(self)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)
