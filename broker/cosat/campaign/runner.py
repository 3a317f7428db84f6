"""Handing a campaign's cases to an executor, and storing their rows as they come back."""

import json
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from pathlib import Path
from time import monotonic

from cosat.campaign.executors import Executor
from cosat.campaign.plan import CampaignPlan
from cosat.campaign.sandbox import Job
from cosat.campaign.store import CaseStore, Row
from cosat.errors import RunError
from cosat.results import provenance
from cosat.results.folder import Manifest
from cosat.runtime.listener import Listener

NOTICE_NO_WORKER = 5.0  # seconds before the user is told what is awaited
NOTICE_NO_CASE = 30.0


def run_cases(
    plan: CampaignPlan,
    store: CaseStore,
    executor: Executor,
    timeout: float | None,
    listener: Listener,
) -> None:
    """Run the cases that the store lacks. Only a few are handed out ahead, so memory stays flat."""
    jobs = _jobs(plan, store, timeout)
    files = _InputFiles(plan.manifest)
    done = sum(index < plan.cases.count for index in store.offsets)
    running: set[Future[Row]] = set()
    last_row_at = monotonic()
    notices = 0
    while done < plan.cases.count:
        try:
            size = executor.size()
            room = max(0, 2 * size + 1 - len(running))
            running.update(executor.submit(job) for job in islice(jobs, room))
            finished, running = wait(running, 1.0, FIRST_COMPLETED)
            rows = [future.result() for future in finished]
        except Exception as error:  # of the executor: a case's own failure is in its row
            raise RunError(f"the workers broke down: {type(error).__name__}: {error}") from None
        if rows:
            if executor.reads_the_files:
                files.refuse_changes()
            last_row_at = monotonic()
            notices = 0
        for row in rows:
            store.add(row)
        done += len(rows)
        listener.progress(done, plan.cases.count)

        waited = monotonic() - last_row_at
        if waited > 2**notices * (NOTICE_NO_CASE if size else NOTICE_NO_WORKER):
            notices += 1
            awaited = "a case to finish. --timeout sets a limit"
            if not size:
                awaited = "a Dask worker to join"
            listener.notice(f"Waited {waited:.0f} s for {awaited}.")


def _jobs(plan: CampaignPlan, store: CaseStore, timeout: float | None) -> Iterator[Job]:
    manifest = json.dumps(plan.manifest)
    for index in range(plan.cases.count):
        if index not in store.offsets:
            yield Job(index, manifest, json.dumps(plan.cases.settings(index)), timeout)


class _InputFiles:
    """Looks at the inputs' contents only when their dates or sizes have changed."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._seen: dict[Path, tuple[int, int]] = {}

    def refuse_changes(self) -> None:
        paths = filter(Path.exists, map(Path, self._manifest["files"]))
        now = {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in paths}
        if now != self._seen and (change := next(provenance.changed_files(self._manifest), None)):
            raise RunError(f"{change} during the campaign. Undo that, and it can resume.")
        self._seen = now
