"""Real containers, from the real Dockerfile on a stand-in base image."""

import os
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata

import pytest
from packaging.requirements import Requirement

import cosat
from bench import MODELS, ROOT, command, save, scenario, shipped, topic_files

pytestmark = pytest.mark.containers


def pins(name, found):
    """The installed version of everything that a package needs."""
    for requirement in map(Requirement, metadata.requires(name) or ()):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            package = metadata.distribution(requirement.name)
            if package.name not in found:
                found[package.name] = f"{package.name}=={package.version}"
                pins(package.name, found)
    return sorted(found.values())


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    requirements = tmp_path_factory.mktemp("image") / "requirements.txt"
    requirements.write_text("\n".join(pins("cosat", {})))
    script = [ROOT / "tests" / "containers" / "stand-in-base.sh", sys.executable, requirements]
    base = subprocess.run(script, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()
    environment = os.environ | {"BASE": base, "PACKAGES": " ".join(pins("cosat", {}))}
    has_v2 = subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
    program = ["docker", "compose"] if has_v2 else ["docker-compose"]
    folders = set()

    def compose(folder, *arguments):
        folders.add(folder)
        line = [*program, "--project-name", f"cosat-test-{os.getpid()}-{folder.name}", *arguments]
        return subprocess.run(line, cwd=folder, env=environment, timeout=900).returncode

    yield compose
    for folder in list(folders):
        compose(folder, "down", "--volumes", "--timeout", "1")


def as_a_user(runs):
    """Root would own the results anyway, so as root, hand the folder to somebody else."""
    if os.getuid() == 0:
        os.chown(runs, 4321, 4321)
    return runs.stat().st_uid


def test_the_committed_file_runs_detumble_to_the_same_bits(compose, tmp_path):
    copy = tmp_path / "checkout"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".venv", ".git", ".*_cache", "runs"))
    (copy / "docker" / "runs").mkdir()
    owner = as_a_user(copy / "docker" / "runs")
    assert compose(copy / "docker", "up", "--build", "--exit-code-from", "broker") == 0
    (run,) = (copy / "docker" / "runs").iterdir()
    assert {path.stat().st_uid for path in run.rglob("*")} == {owner}
    assert cosat.load(run).passed
    assert (
        command(
            "run", "detumble", "--placement", "single", "--out", "local", cwd=tmp_path
        ).returncode
        == 0
    )
    assert topic_files(run) == topic_files(tmp_path / "local")


def test_an_installed_cosat_composes_a_users_files_and_the_verdict_is_the_exit_code(
    compose, tmp_path
):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")

    project = tmp_path / "my $project"
    (project / "models").mkdir(parents=True)
    shutil.copy(MODELS, project / "models")
    (project / "pilot.py").write_text(
        "import cosat\nwith cosat.join() as me:\n  for t, *_ in me: me.publish({'x': t})"
    )
    document = scenario(
        {"name": "pilot", "command": "python pilot.py", "outputs": {"x": {}}},
        shipped("probe", "models/toys.py:Probe", {"in": "pilot/x"}),
        checks=[{"topic": "pilot/x", "below": 2}],
    )
    save(project / "s.json", document)
    installed = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    assert command("compose", "s.json", "--out", "box", cwd=project, env=installed).returncode == 0
    assert (project / "box" / "cosat-source" / "docker" / "Dockerfile").is_file()

    assert compose(project / "box", "up", "--build", "--exit-code-from", "broker") == 1
    assert compose(project / "box", "up") == 0  # with nothing to stop them, all end by themselves
    runs = [cosat.load(run) for run in (project / "box" / "runs").iterdir()]
    assert [list(run["probe/saw"].values) for run in runs] == [["0.0", "1.0", "2.0", "3.0"]] * 2
