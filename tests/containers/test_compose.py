"""Real containers, from the real Dockerfile on a stand-in base image."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from tempfile import TemporaryFile

import pytest
from packaging.requirements import Requirement

import cosat
from bench import MODELS, ROOT, command, save, scenario, shipped, topic_files

pytestmark = pytest.mark.containers


def pins(requirements, found):
    """The installed version of each requirement, and of everything that it needs."""
    for requirement in map(Requirement, requirements):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            package = metadata.distribution(requirement.name)
            if package.name not in found:
                found[package.name] = f"{package.name}=={package.version}"
                pins(package.requires or (), found)
    return sorted(found.values())


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    # As the Dockerfile reads them. An editable install may list those of an earlier day.
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    packages = pins(project["dependencies"], {})
    requirements = tmp_path_factory.mktemp("image") / "requirements.txt"
    requirements.write_text("\n".join(packages))
    script = [ROOT / "tests" / "containers" / "stand-in-base.sh", sys.executable, requirements]
    base = subprocess.run(script, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()
    environment = os.environ | {"BASE": base, "PACKAGES": " ".join(packages)}
    has_v2 = subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
    program = ["docker", "compose"] if has_v2 else ["docker-compose"]
    folders = set()

    def compose(folder, *arguments, stdout=None):
        folders.add(folder)
        line = [*program, "--project-name", f"cosat-test-{os.getpid()}-{folder.name}", *arguments]
        options = {"cwd": folder, "env": environment, "stdout": stdout, "timeout": 900}
        return subprocess.run(line, **options).returncode

    yield compose
    for folder in list(folders):
        compose(folder, "down", "--volumes", "--timeout", "1")


def as_a_user(runs):
    """Root would own the results anyway, so as root, hand the folder to somebody else."""
    if os.getuid() == 0:
        os.chown(runs, 4321, 4321)
    return runs.stat().st_uid


def printed(compose, folder):
    """The lines that the containers have printed, each after its container's name."""
    with TemporaryFile("w+") as file:
        assert compose(folder, "logs", "--no-color", stdout=file) == 0
        file.seek(0)
        return file.read().splitlines()


def test_the_committed_file_runs_detumble_to_the_same_bits(compose, tmp_path):
    copy = tmp_path / "checkout"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".venv", ".git", ".*_cache", "runs"))
    (copy / "docker" / "runs").mkdir()
    owner = as_a_user(copy / "docker" / "runs")
    assert compose(copy / "docker", "up", "--build", "--exit-code-from", "broker") == 0
    lines = printed(compose, copy / "docker")
    assert sum("waiting for the run" in line for line in lines) == 9
    assert [line for line in lines if "Compiling" in line] == []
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


def test_any_user_finds_the_shipped_code_and_has_room_for_that_of_their_own_model(
    compose, tmp_path
):
    shutil.copy(MODELS.with_name("compiled_toys.py"), tmp_path)
    save(tmp_path / "s.json", scenario(shipped("filter", "compiled_toys.py:LowPass")))
    tmp_path.chmod(0o755)
    assert command("compose", "s.json", "--out", "box", cwd=tmp_path).returncode == 0
    assert compose(tmp_path / "box", "build") == 0

    script = 'exec 2>&1; cosat compile && cosat compile "$0" && cosat compile "$0"'
    line = ["run", "--rm", "--no-deps", "-T", "--user", "5432:5432", "filter", "sh", "-c", script]
    with (tmp_path / "log").open("w") as log:
        assert compose(tmp_path / "box", *line, tmp_path / "s.json", stdout=log) == 0
    news = re.findall(r"Ready|Compiling \d+", (tmp_path / "log").read_text())
    assert news == ["Ready", "Compiling 1", "Ready", "Ready"]
