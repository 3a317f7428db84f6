"""Making a scenario again from the manifest of a run."""

import os
from pathlib import Path

from cosat.errors import ScenarioError
from cosat.results import provenance
from cosat.results.folder import MANIFEST, read_manifest
from cosat.scenario.dry_run import DryRun, dry_run
from cosat.scenario.sources import Overrides, Source, shipped


def recorded_run(source: Source) -> Path | None:
    """The source as a run's folder, if it is one. A shipped name stays that of the scenario."""
    if not isinstance(source, str | os.PathLike) or source in shipped():
        return None
    has_manifest = os.path.isfile(f"{os.fspath(source)}/{MANIFEST}")  # noqa: PTH113 (takes any text)
    return Path(source) if has_manifest else None


def dry_run_or_repeat(source: Source, overrides: Overrides) -> DryRun:
    """The dry run of a scenario, or of the one in a run's folder, with warnings of what changed."""
    folder = recorded_run(source)
    if folder is None:
        return dry_run(source, overrides)
    manifest = read_manifest(folder)
    if not manifest.get("scenario", {}).get("federates"):
        raise ScenarioError(f"{folder} was not made by a scenario, so it cannot be run again.")
    manifest = provenance.relocated(manifest, folder)
    ready = dry_run(provenance.stored(manifest, folder), overrides)
    return provenance.with_change_warnings(ready, manifest, folder)
