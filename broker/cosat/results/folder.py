"""The run folder and its manifest."""

import json
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError
from cosat.results.provenance import provenance
from cosat.results.store import CHECKED
from cosat.scenario.dry_run import DryRun
from cosat.scenario.plan import Plan
from cosat.text import check_path
from cosat.units import SECOND

FORMAT = 1
MANIFEST = "manifest.json"
REPORT = "report.html"
LOGS = "logs"

Manifest = dict[str, Any]


def claim(folder: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Make `folder` ready for a run. Of what is there, only an earlier run's files are removed."""
    check_path(folder)
    if folder.resolve() in (path.resolve() for path in inputs):
        raise ScenarioError(f"{folder} is what this run reads. Choose another folder to write.")
    try:
        if folder.exists() and any(folder.iterdir()):
            if not _holds_a_run(folder):
                raise ScenarioError(f"{folder} is not empty and holds no run. Choose a new folder.")
            if not overwrite:
                raise ScenarioError(
                    f"{folder} already holds a run. Choose another, or ask to overwrite it."
                )
            for name in ("topics", CHECKED, LOGS):
                shutil.rmtree(folder / name, ignore_errors=True)
            (folder / REPORT).unlink(missing_ok=True)
        (folder / LOGS).mkdir(parents=True)  # of two runs started at once, only one gets to
    except OSError as error:
        raise ScenarioError(f"Cannot write a run to {folder}: {error.strerror}.") from None


def unused_folder(parent: Path, name: str) -> Path:
    """Create a new folder named for a scenario and the time."""
    stem = re.sub(r"\W+", "-", name).strip("-")[:60] or "run"
    stem += datetime.now().strftime("-%Y%m%d-%H%M%S")
    folder = parent / stem
    for number in count(2):
        try:
            parent.mkdir(exist_ok=True)
            folder.mkdir()
            break
        except OSError as error:
            if not folder.exists():  # otherwise another run has the name
                raise ScenarioError(f"Cannot write a run to {folder}: {error.strerror}.") from None
        folder = parent / f"{stem}-{number}"
    return folder


def log_path(folder: Path, federate: str) -> Path:
    """The file in a run's folder that holds what a federate printed."""
    return folder / LOGS / f"{federate}.log"


def new_manifest(ready: DryRun, placement: str) -> Manifest:
    """The manifest of a run that is about to start."""
    scenario = ready.scenario
    return {
        "format": FORMAT,
        "name": scenario.name,
        "status": "incomplete",  # what a reader finds if the run is killed
        "error": None,
        "epoch": scenario.epoch.isoformat() if scenario.epoch else None,
        "duration": scenario.duration / SECOND,
        "reached": None,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "wall_seconds": None,
        "placement": placement,
        "real_time": None,
        "profile": {},
        "checks": [],
        "warnings": [],
        "topics": {},
        **provenance(ready),
    }


def describe_topics(plan: Plan) -> dict[str, Any]:
    """The manifest's entry for each topic that is recorded."""
    return {
        topic: {"dtype": p.dtype.__name__, "shape": p.shape, "unit": p.unit, "frame": p.frame}
        for topic, p in plan.topics.items()
        if topic in plan.recorded
    }


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Replace the manifest in a run's folder."""
    write_whole(folder / MANIFEST, json.dumps(manifest, indent=2, ensure_ascii=False) + "\n")


def write_whole(path: Path, text: str) -> None:
    """Write a text file so that a reader finds either all of the old one or all of the new."""
    with replacing(path) as draft:
        draft.write_text(text, "utf-8", errors="backslashreplace")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give the path of a draft, which replaces `path` in one move if the block ends well.

    A link, a pipe or a device must stay what it is, and so is written in place.
    """
    if path.is_symlink() or (path.exists() and not path.is_file()):
        yield path
        return
    draft = path.with_name(f".{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_manifest(folder: Path, name: str = MANIFEST, known: int = FORMAT) -> Manifest:
    """Read the file `name`. Raises ScenarioError if it is damaged or of a format after `known`."""
    try:
        manifest: Manifest = json.loads((folder / name).read_bytes())
        newer = manifest["format"] > known
    except OSError as error:
        raise ScenarioError(f"{folder} is not a run: {name}: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError):
        raise ScenarioError(f"{folder / name} is damaged, or is not cosat's.") from None
    if newer:
        found = f"format {manifest['format']}, and this cosat reads up to {known}"
        raise ScenarioError(f"{folder} is in {found}. Upgrade cosat.")
    return manifest


def _holds_a_run(folder: Path) -> bool:
    try:
        return "topics" in read_manifest(folder)
    except ScenarioError:
        return False
