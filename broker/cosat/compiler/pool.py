"""The processes that compile. numba's settings, its memory and what we teach it all stay there."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from dataclasses import replace
from queue import SimpleQueue
from tempfile import TemporaryFile
from typing import IO

import cloudpickle

from cosat.compiler.jobs import CompileError, Job

MAX_PROCESSES = 4  # each compiles the shared functions again, so more gain little


def compile_all(jobs: list[Job]) -> Iterator[tuple[Job, bytes | CompileError]]:
    """Each job with its machine code or its failure, as they finish."""
    orders = _pickled(jobs)
    count = min(len(jobs), MAX_PROCESSES, os.cpu_count() or 1)
    idle = SimpleQueue[_Compiler]()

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
            idle.put(stack.enter_context(_Compiler(orders)))
        longest_first = sorted(range(len(jobs)), key=lambda index: -_size(jobs[index]))
        for future in as_completed([threads.submit(compile_one, index) for index in longest_first]):
            yield future.result()


class _Compiler(ExitStack):
    """One process. It takes all the jobs at once, and then the index of each that it is to do."""

    def __init__(self, orders: bytes) -> None:
        super().__init__()
        self._orders: bytes | None = orders
        self._log = self.enter_context(TemporaryFile())  # noqa: SIM115
        others = {key: text for key, text in os.environ.items() if not key.startswith("NUMBA_")}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cosat.compiler.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            # numba would optimize each function again with every caller. Once at the end will do.
            env=others | {"NUMBA_OPT": "0", "OPENBLAS_NUM_THREADS": "1"},
        )
        self.callback(self._end)

    def compile(self, index: int) -> bytes | CompileError:
        requests, answers = self._pipes()
        try:
            if self._orders:
                pickle.dump((sys.path, self._orders), requests)
                self._orders = None
            pickle.dump(index, requests)
            requests.flush()
            outcome = pickle.load(answers)
        except (OSError, EOFError):
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace").strip()[-500:]
            return CompileError(f"the compiler stopped. {last_words}")
        return outcome if isinstance(outcome, bytes) else CompileError(*outcome)

    def _pipes(self) -> tuple[IO[bytes], IO[bytes]]:
        assert self._process.stdin
        assert self._process.stdout
        return self._process.stdin, self._process.stdout

    def _end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in self._pipes():
            with suppress(OSError):
                pipe.close()


def _size(job: Job) -> int:
    functions = job.dependencies.functions if job.dependencies else ()
    return sum(len(function.__code__.co_code) for function in functions) or sys.maxsize


def _pickled(jobs: list[Job]) -> bytes:
    """With the functions as they are in this process, since their files may have changed."""
    reached = [job.dependencies for job in jobs if job.dependencies]
    names = {name for dependencies in reached for name in dependencies.modules}
    modules = [sys.modules[name] for name in names if name in sys.modules]
    functions = [function for dependencies in reached for function in dependencies.functions]
    reached_by = [list(job.dependencies.functions) if job.dependencies else [] for job in jobs]
    methods = [job.dependencies.methods if job.dependencies else {} for job in jobs]
    files = [function.__code__.co_filename for function in functions]  # cloudpickle drops them
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        bare = [replace(job, dependencies=None) for job in jobs]
        return bytes(cloudpickle.dumps((bare, methods, reached_by, files)))
    except (pickle.PicklingError, TypeError) as error:
        raise CompileError(f"a step uses a global that is not plain data: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
