"""Who runs the cases: threads that each mind a sandbox here, or the workers of a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

from cosat.campaign import sandbox
from cosat.campaign.bundle import Bundle
from cosat.campaign.ledger import Row
from cosat.errors import ScenarioError

CONNECT = 10.0  # seconds


class Crew(NamedTuple):
    submit: Callable[[dict[str, Any]], Future[Row]]
    size: Callable[[], int]
    """How many cases it can run at once."""


@contextmanager
def local(workers: int | None) -> Iterator[Crew]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    size = workers or cores or 1
    pool = ThreadPoolExecutor(size)
    try:
        yield Crew(lambda job: pool.submit(sandbox.run_case, job, None), lambda: size)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        sandbox.close_all()


@contextmanager
def cluster(address: str, bundle: Bundle) -> Iterator[Crew]:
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
        yield Crew(
            lambda job: pool.submit(sandbox.run_case, job, files),
            lambda: sum(client.nthreads().values()),
        )
