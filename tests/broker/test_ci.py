"""JUnit files and the pytest plugin, as a CI system meets them."""

import subprocess
import sys

import pytest
import yaml
from junitparser import JUnitXml

from bench import command, save, scenario, toy

ODD = "<b>&\x1b é"
CHECKS = [{"topic": "a/out", "below": 9, "name": ODD}, {"topic": "a/out", "below": 3}]


def outcomes(file):
    (suite,) = JUnitXml.fromfile(str(file))
    return {case.name: [(type(r).__name__, r.message) for r in case.result] for case in suite}


def run_pytest(folder, *flags):
    line = [sys.executable, "-m", "pytest", "--junitxml", "j.xml", *flags]
    code = subprocess.run(line, cwd=folder, capture_output=True, timeout=100).returncode
    return code, outcomes(folder / "j.xml")


def test_junit_has_a_case_for_each_check(tmp_path):
    save(tmp_path / "s.json", scenario(toy("a", "Source"), checks=CHECKS))
    assert command("run", "s.json", "--junit", "new/j.xml", cwd=tmp_path).returncode == 1
    assert outcomes(tmp_path / "new/j.xml") == {
        "the run completes": [],
        "<b>&\\x1b é": [],
        "a/out below 3": [("Failure", "a/out below 3: 4 at t = 4 s")],
    }


@pytest.mark.parametrize(("params", "code"), [({"value": "1 / (2 - t)"}, 3), ({"valeu": 1}, 2)])
def test_junit_is_red_when_the_run_breaks_or_is_refused(params, code, tmp_path):
    save(tmp_path / "s.json", scenario(toy("a", "Source", **params), checks=CHECKS))
    assert command("run", "s.json", "--junit", "j.xml", cwd=tmp_path).returncode == code
    assert outcomes(tmp_path / "j.xml")["the run completes"][0][0] == "Error"


def test_junit_replaces_no_other_file_and_never_stays_green(tmp_path):
    save(tmp_path / "s.json", scenario(toy("a", "Source")))
    (tmp_path / "j.xml").write_text("<testsuites/>")
    assert command("run", "s.json", "--junit", "s.json", cwd=tmp_path).returncode == 2
    assert command("run", "s.json", "--seed", "x", "--junit", "j.xml", cwd=tmp_path).returncode == 2
    assert [path.read_text()[0] for path in tmp_path.iterdir()] == ["{"]


def test_pytest_collects_scenarios_and_passes_over_other_json(tmp_path):
    save(tmp_path / "test_ramp.json", scenario(toy("a", "Source"), checks=CHECKS[1:]))
    save(tmp_path / "test_typo.json", {"extend": "two-masses"})
    save(tmp_path / "test_data.json", {"not": "a scenario"})
    code, found = run_pytest(tmp_path, "--cosat-placement", "single")
    assert (code, list(found)) == (1, ["a/out below 3", "the run completes"])
    assert "4 at t = 4 s" in found["a/out below 3"][0][1]
    assert 'Did you mean "extends"?' in found["the run completes"][0][1]


def test_a_new_project_is_green_and_turns_red_when_its_model_breaks(tmp_path):
    command("new", ".", cwd=tmp_path)
    workflow = yaml.safe_load((tmp_path / ".github/workflows/scenarios.yml").read_text())
    (step,) = (
        s["run"] for s in workflow["jobs"]["test"]["steps"] if s.get("run", "")[:6] == "pytest"
    )
    code, found = run_pytest(tmp_path, *step.split()[3:])
    assert (code, len(found), len(list(tmp_path.glob("runs/*/report.html")))) == (0, 3, 2)
    model = tmp_path / "masses.py"
    model.write_text(model.read_text().replace("/ stiffness", "/ stiffness * 1.5"))
    code, found = run_pytest(tmp_path, "--cosat-placement", "single")
    assert (code, all(found.values())) == (1, True)
