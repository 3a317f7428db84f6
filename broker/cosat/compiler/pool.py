"""The processes that compile. numba's settings, its memory and what we teach it all stay there."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from tempfile import TemporaryFile
from typing import Any

import cloudpickle

from cosat.compiler.jobs import CompileError, Job

MAX_PROCESSES = 4  # each compiles the shared functions again, so more gain little


def compile_all(jobs: list[Job]) -> Iterator[tuple[Job, bytes | CompileError]]:
    """Compile the jobs, and yield each with its machine code or its failure as it finishes."""
    pickled_jobs = _pickled(jobs)
    count = min(len(jobs), MAX_PROCESSES, os.cpu_count() or 1)
    idle: SimpleQueue[_Compiler] = SimpleQueue()

    def compile_one(index: int) -> tuple[Job, bytes | CompileError]:
        compiler = idle.get()
        try:
            return jobs[index], compiler.compile(index)
        finally:
            idle.put(compiler)

    with ExitStack() as stack:
        threads = ThreadPoolExecutor(count)
        stack.callback(threads.shutdown, cancel_futures=True)
        for _ in range(count):
            idle.put(stack.enter_context(_Compiler(pickled_jobs)))
        longest_first = sorted(range(len(jobs)), key=lambda index: -_size(jobs[index]))
        futures = [threads.submit(compile_one, index) for index in longest_first]
        for future in as_completed(futures):
            yield future.result()


class _Compiler(ExitStack):
    """One process. It takes all the jobs at once, and then the index of each that it is to do."""

    def __init__(self, pickled_jobs: bytes) -> None:
        super().__init__()
        self._unsent = pickle.dumps((sys.path, pickled_jobs))
        self._log = self.enter_context(TemporaryFile())  # noqa: SIM115
        inherited = {key: text for key, text in os.environ.items() if not key.startswith("NUMBA_")}
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", "cosat.compiler.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            # numba would optimize each function again with every caller. Once at the end will do.
            env=inherited | {"NUMBA_OPT": "0", "OPENBLAS_NUM_THREADS": "1"},
        )
        self.callback(self._end)

    def compile(self, index: int) -> bytes | CompileError:
        """Have the process compile one job, and wait for its machine code or its failure."""
        try:
            self._process.stdin.write(self._unsent + pickle.dumps(index))
            self._process.stdin.flush()
            self._unsent = b""
            outcome: bytes | CompileError = pickle.load(self._process.stdout)
        except (OSError, EOFError):
            self._log.seek(0)
            log_tail = self._log.read().decode(errors="replace").strip()[-500:]
            return CompileError(f"the compiler stopped. {log_tail}")
        return outcome

    def _end(self) -> None:
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()
        with suppress(OSError):
            self._process.stdin.close()


def _size(job: Job) -> int:
    """A measure of how long a job takes. The stepping loop lists no functions, and is longest."""
    if not job.dependencies.functions:
        return sys.maxsize
    return sum(len(function.__code__.co_code) for function in job.dependencies.functions)


def _pickled(jobs: list[Job]) -> bytes:
    """Pickle the jobs, and by function the name of its file, which cloudpickle would drop.

    The functions go as they are in this process, since their files may have changed.
    """
    names = {name for job in jobs for name in job.dependencies.modules}
    modules = [sys.modules[name] for name in names if name in sys.modules]
    functions = [function for job in jobs for function in job.dependencies.functions]
    files = {function: function.__code__.co_filename for function in functions}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps((jobs, files)))
    except (pickle.PicklingError, TypeError) as error:
        raise CompileError(f"a step uses a global that is not plain data: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
