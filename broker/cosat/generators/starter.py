"""The project that `cosat new` starts."""

import json
from pathlib import Path

from cosat.errors import ScenarioError
from cosat.scenario.schema import json_schema
from cosat.scenario.sources import shipped

TEST = """\
\"""`pytest` runs the checks of scenario.json as tests, and this one too.\"""


def test_the_swing_stays_in_proportion_to_its_start(run_scenario):
    recording = run_scenario("scenario.json", params={"left.position": "10 cm"})
    assert recording.passed
    assert abs(recording["right/position"].values).max() < 0.105
"""
WORKFLOW = """\
name: Scenarios
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      # Set the repository variable COSAT to where pip finds your cosat: a git URL or a wheel.
      - run: pip install pytest "${COSAT:?Set the repository variable COSAT}"
        env:
          COSAT: ${{ vars.COSAT }}
      - run: pytest --junitxml runs/junit.xml --cosat-out runs
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: runs
          path: runs
"""


def write_starter(folder: Path) -> list[str]:
    """Write a copy of the two-masses scenario with tests, and give the names of the files.

    No file that exists is touched. Raises ScenarioError.
    """
    example = shipped()["two-masses"]
    header = '{\n  "$schema": "./scenario.schema.json",'
    files = {
        "scenario.json": example.read_text("utf-8").replace("{", header, 1),
        "masses.py": example.with_name("masses.py").read_text("utf-8"),
        "scenario.schema.json": json.dumps(json_schema(), indent=2) + "\n",
        "test_scenario.py": TEST,
        "pytest.ini": "[pytest]\ncosat_files = scenario.json test_*.json\n",
        ".github/workflows/scenarios.yml": WORKFLOW,
    }
    try:
        if taken := [name for name in files if (folder / name).exists()]:
            raise ScenarioError(f"{folder} already has {', '.join(taken)}. Nothing was written.")
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, "utf-8")
    except OSError as error:
        raise ScenarioError(f"Cannot write a project to {folder}: {error.strerror}.") from None
    return list(files)
