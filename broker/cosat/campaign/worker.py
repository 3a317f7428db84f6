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
from cosat.campaign.plan import dry_run_case
from cosat.campaign.sandbox import Job
from cosat.campaign.store import Row, empty_row
from cosat.errors import RunError, ScenarioError
from cosat.results import provenance
from cosat.results.measures import counted
from cosat.runtime.run import execute
from cosat.scenario.dry_run import DryRun
from cosat.scenario.plan import Check
from cosat.scenario.record_rules import recording_only_checked

BINS = 200  # stretches of the run, in each of which a check's least and greatest value are kept


def main() -> None:
    """Run one case after another, until standard input closes."""
    scratch = Path(sys.argv[1])
    requests = os.dup(0)
    answers = os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):  # what a case prints is seen when it is run alone
        os.dup2(nowhere, stream)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs, scratch), daemon=True).start()
    working_folder = Path.cwd()
    root = None
    while True:
        job, files = jobs.get()
        if files is not None:
            root = scratch / "inputs"
            bundle.unpack(files, root)
        os.chdir(working_folder)
        os.write(answers.fileno(), msgpack.packb("begun"))
        row = _run_case(Job(*job), root, scratch)
        answers.write(msgpack.packb(row, unicode_errors="backslashreplace"))
        answers.flush()
        if not gc.get_freeze_count():  # the libraries are loaded, and need not be searched again
            gc.collect()
            gc.freeze()


def _listen(requests: int, jobs: queue.SimpleQueue[Any], scratch: Path) -> None:
    """When the pipe closes, whoever asked is gone."""
    unpacker = msgpack.Unpacker(max_buffer_size=0)
    while data := os.read(requests, 2**20):
        unpacker.feed(data)
        for job in unpacker:
            jobs.put(job)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _run_case(job: Job, root: Path | None, scratch: Path) -> Row:
    """`root` is where the campaign's files were unpacked, if they were sent along."""
    manifest = json.loads(job.manifest)
    settings = json.loads(job.settings)
    if root:
        move = partial(bundle.moved, root=root)
        manifest = provenance.with_paths(manifest, move)
        settings = provenance.with_paths(settings, move)
    row = empty_row(job.case)
    try:
        ready = dry_run_case(manifest, settings, "The case")
        with TemporaryDirectory(dir=scratch) as folder:
            row |= _measure(ready, Path(folder))
    except (ScenarioError, RunError) as error:
        row["error"] = str(error)
    row["warnings"] += [f"on a worker, {change}." for change in provenance.changed_tools(manifest)]
    if root:  # a message is the same wherever the files were unpacked
        root_in_json = json.dumps(str(root))[1:-1]
        row = json.loads(json.dumps(row).replace(root_in_json, ""))
    return row


def _measure(ready: DryRun, folder: Path) -> Row:
    ready = replace(ready, plan=recording_only_checked(ready.plan))
    has_programs = any(entry.model is None for entry in ready.scenario.entries)
    manifest = execute(ready, folder, "auto" if has_programs else "single", report=False).manifest
    traces = [_trace(check, folder, ready.scenario.duration) for check in ready.plan.checks]
    return {key: manifest[key] for key in ("checks", "warnings", "duration")} | {"traces": traces}


def _trace(check: Check, folder: Path, duration: int) -> str:
    """The least and the greatest value in each stretch, as base64 of 32-bit floats."""
    extremes = np.full((2, BINS), np.nan)
    scale, offset = check.to_unit
    for stamps, values in counted(check, folder):
        bins = np.minimum((stamps / duration * BINS).astype(int), BINS - 1)
        shown = values * scale + offset
        np.fmin.at(extremes[0], bins, shown)
        np.fmax.at(extremes[1], bins, shown)
    with np.errstate(over="ignore"):
        return b64encode(extremes.astype("<f4").tobytes()).decode()


if __name__ == "__main__":
    main()
