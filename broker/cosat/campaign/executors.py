"""Who runs the cases: threads that each mind a sandbox here, or the workers of a Dask cluster."""

import os
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from cosat.campaign import sandbox
from cosat.campaign.bundle import Bundle
from cosat.campaign.store import Row
from cosat.errors import ScenarioError

CONNECT = 10.0  # seconds


class Executor(NamedTuple):
    submit: Callable[[dict[str, Any]], Future[Row]]
    size: Callable[[], int]
    """How many cases it can run at once."""
    reads_the_files: bool
    """The user's own, anew for each case, and not a copy."""


@contextmanager
def local(workers: int | None) -> Iterator[Executor]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    size = workers or cores or 1
    pool, token = ThreadPoolExecutor(size), secrets.token_hex(8)
    try:
        yield Executor(
            lambda job: pool.submit(sandbox.run_case, token, job, None), lambda: size, True
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        sandbox.close_all(token)


@contextmanager
def cluster(address: str, bundle: Bundle) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ScenarioError(
            '--scheduler needs the extra "dask", or: pip install distributed'
        ) from None
    try:
        client = Client(address, timeout=CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ScenarioError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        # As a task, and not as scattered data, the files outlive the worker that holds them.
        files, pool = client.submit(dict, bundle), client.get_executor(pure=False)
        token = secrets.token_hex(8)
        try:
            yield Executor(
                lambda job: pool.submit(sandbox.run_case, token, job, files),
                lambda: sum(client.nthreads().values()),
                False,
            )
        finally:
            with suppress(Exception):  # the scheduler may be gone
                pool.shutdown(wait=False)
                client.run(sandbox.close_all, token)  # Dask cannot stop a task that has begun
