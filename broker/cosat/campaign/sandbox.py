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
from typing import Any, NamedTuple

import msgpack

from cosat.campaign.bundle import Bundle
from cosat.campaign.store import Row, empty_row
from cosat.runtime.supervisor import describe_exit
from cosat.scenario import model_files

_idle: dict[str | None, list["_Sandbox"]] = defaultdict(list)  # by campaign
_over: set[str | None] = set()  # campaigns
_all: set["_Sandbox"] = set()
_lock = threading.Lock()


class Job(NamedTuple):
    """One case to run."""

    case: int
    manifest: str
    settings: str
    """These two are JSON, which holds any number that a scenario can."""
    timeout: float | None


def run_case(campaign: str, job: Job, bundle: Bundle | None) -> Row:
    """Run a job in an idle sandbox, or in a new one, which gets the bundle of files.

    A sandbox serves only the campaign with this token: the modules of another may have changed.
    """
    with _lock:
        if campaign in _over:
            raise RuntimeError("the campaign is over")
        sandbox = _idle[campaign].pop() if _idle[campaign] else _Sandbox(campaign, bundle)
    try:
        row = sandbox.run(job)
    except (EOFError, TimeoutError) as failure:
        sandbox.close()
        row = empty_row(job.case, str(failure))
        if isinstance(failure, TimeoutError):
            row["timeout"] = job.timeout
        return row
    _idle[campaign].append(sandbox)
    return row


@atexit.register
def close_all(campaign: str | None = None) -> None:
    """End the sandboxes of one campaign, or of all."""
    with _lock:
        _over.add(campaign)
        _idle.pop(campaign, None)
    for sandbox in list(_all):
        if campaign in (sandbox.campaign, None):
            sandbox.close()


class _Sandbox:
    def __init__(self, campaign: str, bundle: Bundle | None) -> None:
        self.campaign = campaign
        self._unsent_bundle = bundle
        self._scratch = mkdtemp(prefix="cosat-")
        self._unpacker = msgpack.Unpacker()
        search_path = os.pathsep.join(model_files.search_path())  # so it imports what we can
        # A session of its own keeps Ctrl-C away from it, and gathers whatever its models start.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cosat.campaign.worker", self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": search_path},
            start_new_session=True,
        )
        _all.add(self)

    def run(self, job: Job) -> Row:
        """Raises EOFError if the process dies, and TimeoutError if it takes too long."""
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(msgpack.packb([job, self._unsent_bundle]))
            self._process.stdin.flush()
        self._unsent_bundle = None
        self._receive(timeout=None)  # it has begun: its own start is not the case's time
        return dict(self._receive(job.timeout))

    def _receive(self, timeout: float | None) -> Any:
        assert self._process.stdout
        answers = self._process.stdout.fileno()
        while (message := next(self._unpacker, None)) is None:
            readable, _, _ = select.select([answers], [], [], timeout)
            if not readable:
                raise TimeoutError(f"It took over {timeout:g} s (--timeout).")
            data = os.read(answers, 2**16)
            if not data:
                raise EOFError(f"Its process {describe_exit(self._process.wait())}.")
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
