"""The program in a sandbox: jobs come on standard input, and rows go back on standard output."""

import gc
import json
import os
import queue
import shutil
import signal
import sys
import threading
from base64 import b64encode
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgpack
import numpy as np

from cosat.campaign import bundle
from cosat.campaign.cases import as_overrides
from cosat.campaign.store import Row
from cosat.errors import RunError, ScenarioError
from cosat.network.settings import Settings
from cosat.results import provenance
from cosat.results.folder import claim
from cosat.results.measures import counted
from cosat.runtime.recorder import Listener
from cosat.runtime.run import perform, prepare
from cosat.scenario.dry_run import DryRun, dry_run
from cosat.scenario.plan import Check
from cosat.scenario.recorded import recording_only_checked

BINS = 200  # stretches of the run, in each of which a check's least and greatest value are kept


def main() -> None:
    scratch, jobs = Path(sys.argv[1]), queue.SimpleQueue[Any]()
    orders, answers = os.dup(0), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):  # what a case prints is seen when it is run alone
        os.dup2(nowhere, stream)
    threading.Thread(target=_listen, args=(orders, jobs, scratch), daemon=True).start()
    root, folder = None, Path.cwd()
    while True:
        job, files = jobs.get()
        if files is not None:
            bundle.unpack(files, root := scratch / "inputs")
        os.chdir(folder)
        os.write(answers.fileno(), msgpack.packb("begun"))
        answers.write(msgpack.packb(_row(job, root, scratch), unicode_errors="backslashreplace"))
        answers.flush()
        if not gc.get_freeze_count():  # the libraries are loaded, and need not be searched again
            gc.collect()
            gc.freeze()


def _listen(orders: int, jobs: queue.SimpleQueue[Any], scratch: Path) -> None:
    """When the pipe closes, whoever asked is gone."""
    unpacker = msgpack.Unpacker(max_buffer_size=0)
    while data := os.read(orders, 2**20):
        unpacker.feed(data)
        for job in unpacker:
            jobs.put(job)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _row(job: dict[str, Any], root: Path | None, scratch: Path) -> Row:
    row: Row = {"case": job["case"], "checks": [], "traces": [], "warnings": [], "error": None}
    campaign, settings = json.loads(job["manifest"]), json.loads(job["settings"])
    if root:
        campaign, settings = provenance.with_paths(
            [campaign, settings], partial(bundle.moved, root=root)
        )
    try:
        changes = as_overrides(settings, Path(campaign["folder"]))
        ready = dry_run(provenance.stored(campaign, "The case"), changes)
        with TemporaryDirectory(dir=scratch) as folder:
            row |= _run(ready, Path(folder))
    except (ScenarioError, RunError) as error:
        row["error"] = str(error)
    row["warnings"] += [f"on a worker, {change}." for change in provenance.changed_tools(campaign)]
    # A message is the same wherever the files were unpacked.
    return (
        dict(json.loads(json.dumps(row).replace(json.dumps(str(root))[1:-1], ""))) if root else row
    )


def _run(ready: DryRun, folder: Path) -> Row:
    ready = replace(ready, plan=recording_only_checked(ready.plan))
    has_programs = any(entry.model is None for entry in ready.scenario.entries)
    placement, settings = "auto" if has_programs else "single", Settings()
    with prepare(ready, placement, settings, Listener().notice) as performer:
        claim(folder, False)
        manifest = perform(performer, ready, folder, placement, settings, Listener(), False)
    traces = [_trace(check, folder, ready.scenario.duration) for check in ready.plan.checks]
    found = {"checks": manifest["checks"], "traces": traces, "warnings": manifest["warnings"]}
    return found | {"duration": manifest["duration"]}


def _trace(check: Check, folder: Path, duration: int) -> str:
    extremes = np.full((2, BINS), np.nan)
    for stamps, values in counted(check, folder):
        bins = np.minimum((stamps / duration * BINS).astype(int), BINS - 1)
        shown = values * check.to_unit[0] + check.to_unit[1]
        np.fmin.at(extremes[0], bins, shown)
        np.fmax.at(extremes[1], bins, shown)
    with np.errstate(over="ignore"):
        return b64encode(extremes.astype("<f4").tobytes()).decode()


if __name__ == "__main__":
    main()
