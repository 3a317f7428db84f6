"""The program that `cosat run` starts: it forks a worker for each process, and outlives them all.

Libraries are imported once, before the forks, which saves a second for each worker. The launcher
cannot fork by itself, as it may be a notebook full of threads or hold a JVM.

Its Orders come as a pickle on standard input, where other users cannot read them. When that pipe
closes, because the run is over or the launcher was killed, the workers are ended. The end of each
is reported on standard output as "index exit_code place start", with the last two from its Marker.
"""

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress
from importlib import import_module

from cosat.runtime.orders import Orders
from cosat.runtime.step_marker import StepMarker

FINALIZE_GRACE = 3.0  # seconds from asking a worker to end to killing it


def main() -> None:
    """Fork the workers, report the end of each, and then end the whole process group."""
    orders: Orders = pickle.load(sys.stdin.buffer)
    sys.path[:] = orders.search_path
    if sys.platform == "linux":  # macOS's system libraries do not survive a fork
        import_module("cosat.runtime.worker").warm_up(orders)

    # The only other threads are those of NumPy's BLAS, which stops them for a fork.
    warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning, "__main__")
    workers: dict[int, int] = {}
    markers = [StepMarker() for _ in orders.processes]
    for index, marker in enumerate(markers):
        pid = os.fork()
        if pid == 0:
            worker = import_module("cosat.runtime.worker")
            sys.exit(worker.work(orders, orders.processes[index], marker))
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


def describe_exit(code: int) -> str:
    """How a process with this exit code ended, in words."""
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
