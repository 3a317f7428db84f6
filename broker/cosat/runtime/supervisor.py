"""The program that `cosat run` starts: it forks a worker for each process, and outlives them all.

Libraries are imported once, before the forks, which saves a second for each worker. The launcher
cannot fork by itself, as it may be a notebook full of threads or hold a JVM.

Orders come as a line of JSON on standard input, where other users cannot read them. When that pipe
closes, because the run is over or the launcher was killed, the workers are ended. The end of each
is reported on standard output as "index exit_code place start", with the last two from its Marker.
"""

import json
import os
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress
from importlib import import_module

from cosat.runtime.step_marker import Marker

FINALIZE_GRACE = 3.0  # seconds from asking a worker to end to killing it


def main() -> None:
    orders = json.loads(sys.stdin.buffer.readline())
    sys.path[:] = orders["path"]
    if sys.platform == "linux":  # macOS's system libraries do not survive a fork
        import_module("cosat.runtime.worker").warm_up(orders)

    # The only other threads are those of NumPy's BLAS, which stops them for a fork.
    warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning, "__main__")
    workers: dict[int, int] = {}
    markers = [Marker() for _ in orders["groups"]]
    for index, marker in enumerate(markers):
        if not (pid := os.fork()):
            sys.exit(import_module("cosat.runtime.worker").work(orders, index, marker))
        workers[pid] = index

    threading.Thread(target=_end_on_hang_up, args=(workers,), daemon=True).start()
    while workers:
        pid, status = os.wait()
        index = workers.pop(pid)
        place, start = markers[index].read()
        report = f"{index} {os.waitstatus_to_exitcode(status)} {place} {start}\n"
        with suppress(BrokenPipeError):
            os.write(1, report.encode())
    os.killpg(0, signal.SIGKILL)  # this process, and whatever the models started and left


def ending_of(code: int) -> str:
    """How a process ended, in words."""
    if code >= 0:
        return f"exited with code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def _end_on_hang_up(workers: dict[int, int]) -> None:
    os.read(0, 1)
    for request in (signal.SIGTERM, signal.SIGKILL):
        for pid in list(workers):
            with suppress(ProcessLookupError):
                os.kill(pid, request)
                os.kill(pid, signal.SIGCONT)  # or a frozen one would not hear it
        time.sleep(FINALIZE_GRACE)


if __name__ == "__main__":
    main()
