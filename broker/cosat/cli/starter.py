"""`cosat new`."""

import json
import shlex
from pathlib import Path

from cosat.errors import ScenarioError
from cosat.scenario.schema import json_schema
from cosat.scenario.sources import shipped


def write_starter(folder: Path) -> None:
    """Write a copy of the two-masses scenario. No file that exists is touched."""
    example = shipped()["two-masses"]
    header = '{\n  "$schema": "./scenario.schema.json",'
    files = {
        "scenario.json": example.read_text("utf-8").replace("{", header, 1),
        "masses.py": example.with_name("masses.py").read_text("utf-8"),
        "scenario.schema.json": json.dumps(json_schema(), indent=2) + "\n",
    }
    try:
        if taken := [name for name in files if (folder / name).exists()]:
            raise ScenarioError(f"{folder} already has {', '.join(taken)}. Nothing was written.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, "utf-8")
    except OSError as error:
        raise ScenarioError(f"Cannot write a project to {folder}: {error.strerror}.") from None
    print(f"Wrote {', '.join(files)} to {folder}. Try:")
    print(f"  cosat run {shlex.quote(str(folder / 'scenario.json'))}")
