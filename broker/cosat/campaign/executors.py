"""Who runs the cases: local threads that each drive a sandbox, or the workers of a Dask cluster."""

import os
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import NamedTuple

from cosat.campaign import sandbox
from cosat.campaign.bundle import Bundle
from cosat.campaign.store import Row
from cosat.errors import ScenarioError

CONNECT = 10.0  # seconds


class Executor(NamedTuple):
    """Runs cases."""

    submit: Callable[[sandbox.Job], Future[Row]]
    size: Callable[[], int]
    """How many cases it can run at once."""
    reads_the_files: bool
    """Whether each case reads the user's own files anew, and not a copy."""


@contextmanager
def local(workers: int | None) -> Iterator[Executor]:
    """An executor on this machine, by default with a worker for each core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    size = workers or cores or 1
    pool = ThreadPoolExecutor(size)
    token = secrets.token_hex(8)
    try:
        yield Executor(
            submit=lambda job: pool.submit(sandbox.run_case, token, job, None),
            size=lambda: size,
            reads_the_files=True,
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        sandbox.close_all(token)


@contextmanager
def cluster(address: str, bundle: Bundle) -> Iterator[Executor]:
    """An executor on the Dask scheduler at an address. Its workers are sent the bundle."""
    try:
        from distributed import Client
    except ImportError:
        raise ScenarioError(
            '--scheduler needs the extra "dask", or: pip install distributed'
        ) from None

    class ScopedClient(Client):  # type: ignore[misc]
        def __del__(self) -> None:
            """`with` closes it. After a bad address, Dask's own would wait 20 s and then raise."""

    try:
        client = ScopedClient(address, timeout=CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:  # the last, for tls:// that is not set up
        raise ScenarioError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        # As a task, and not as scattered data, the files outlive the worker that holds them.
        files = client.submit(dict, bundle)
        pool = client.get_executor(pure=False)
        token = secrets.token_hex(8)
        try:
            yield Executor(
                submit=lambda job: pool.submit(sandbox.run_case, token, job, files),
                size=lambda: sum(client.nthreads().values()),
                reads_the_files=False,
            )
        finally:
            with suppress(Exception):  # the scheduler may be gone
                pool.shutdown(wait=False)
                client.run(sandbox.close_all, token)  # Dask cannot stop a task that has begun
