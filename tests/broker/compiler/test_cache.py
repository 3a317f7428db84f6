"""What is compiled when, and what becomes of it."""

import os
import shutil
import subprocess
import sys

import pytest

import cosat
from bench import COSAT, command, compiled_toy, ending, save, scenario
from compiled_toys import Mixer
from cosat.compiler import cache, jobs
from cosat.compiler.dependencies import dependencies_of
from cosat.compiler.machine_code import compile_missing
from cosat.runtime.loop.loop import kernel_job

MODEL = """
import cosat
import laws
from laws import scaled

class Model(cosat.Federate):
    outputs = {"out": cosat.Port()}

    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        outputs.out = scaled(t) + laws.OFFSET
"""
LAWS = "GAIN, OFFSET = {}, {}\ndef scaled(x):\n    return GAIN * x {}\n"


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """A cache that has only the stepping loop, and a project with one compiled model."""
    compile_missing([kernel_job()], lambda *_: None)
    loop = cache.read(kernel_job().key)
    monkeypatch.setenv("COSAT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    cache.write(kernel_job().key, loop)
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "laws.py").write_text(LAWS.format(2, 0, ""))
    save(tmp_path / "s.json", scenario({"name": "m", "model": "model.py:Model"}))
    return tmp_path / "cache"


def fly(folder, prefix=()):
    """The last value, and whether the run said that it was compiling."""
    line = [*prefix, COSAT, "run", "s.json", "--out", "out", "--overwrite", "--placement", "single"]
    result = subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr
    return cosat.load(folder / "out")["m/out"].values[-1], "1 of 1: Model" in result.stderr


def test_a_step_is_compiled_once_and_again_when_its_code_or_its_file_is_damaged(
    tmp_path, own_cache
):
    assert fly(tmp_path) == (6, True)
    assert fly(tmp_path) == (6, False)
    (tmp_path / "laws.py").write_text(LAWS.format(3, 0, ""))
    assert fly(tmp_path) == (9, True)
    for path in own_cache.glob("*.code"):
        if path.stem != kernel_job().key:
            path.write_bytes(path.read_bytes()[:-10])
    assert fly(tmp_path) == (9, True)


def key_of_project(folder, laws):
    from cosat.scenario.dry_run import dry_run
    from cosat.scenario.sources import Overrides

    (folder / "laws.py").write_text(laws)
    shutil.rmtree(folder / "__pycache__", ignore_errors=True)
    return dry_run(folder / "s.json", Overrides()).jobs["m"].key


def test_a_global_that_has_the_name_of_a_port_is_no_part_of_the_step():
    namespace = {"__name__": "notebook"}
    exec("def step(state, t, dt, inputs, outputs): outputs.rate = gain * t", namespace)

    def digest(**names):
        namespace.update(names)
        return dependencies_of(namespace["step"]).digest

    assert digest(gain=2, rate=1) == digest(rate=cosat.run) != digest(gain=3)


@pytest.mark.usefixtures("own_cache")
def test_the_key_covers_every_function_and_constant_but_not_where_the_files_lie(tmp_path):
    variants = [(2, 0, ""), (3, 0, ""), (2.0, 0, ""), (2, 1, ""), (2, 0, "+ 1")]
    keys = [key_of_project(tmp_path, LAWS.format(*variant)) for variant in variants]
    assert len(set(keys)) == len(variants)
    copy = shutil.copytree(tmp_path, tmp_path / "elsewhere")
    assert key_of_project(copy, LAWS.format(*variants[0])) == keys[0]


def test_an_upgrade_of_numba_changes_every_key(monkeypatch):
    before = jobs.step_job(Mixer.create()).key
    monkeypatch.setattr(jobs.metadata, "version", lambda _: "99")
    monkeypatch.setattr(jobs, "_compiler_digest", jobs._compiler_digest.__wrapped__)
    assert jobs.step_job(Mixer.create()).key != before


def test_new_values_lengths_and_subscriptions_compile_nothing():
    variants = [{}, {"inputs": 2}, {"size": 7, "inputs": 3}]
    assert len({jobs.step_job(Mixer.create(params)).key for params in variants}) == 1


def test_two_first_runs_at_once_both_succeed(tmp_path, own_cache, start):
    runs = [start("run", "s.json", "--out", name) for name in "ab"]
    assert [ending(run)[0] for run in runs] == [0, 0]
    assert [cosat.load(tmp_path / name)["m/out"].values[-1] for name in "ab"] == [6, 6]
    assert len(list(own_cache.glob("*.code"))) == 2


def test_a_read_only_cache_is_read_and_new_code_goes_to_the_users_own(tmp_path, own_cache):
    if subprocess.run(["unshare", "-rm", "true"], capture_output=True, timeout=20).returncode:
        pytest.skip("a read-only folder that root respects needs a mount namespace")
    script = 'mount --bind -o ro cache cache && exec "$@"'
    prefix = ["unshare", "-rm", "sh", "-c", script, "sh"]
    assert fly(tmp_path, prefix) == (6, True)
    assert fly(tmp_path, prefix) == (6, False)
    assert len(list((tmp_path / "home" / "cosat").glob("*.code"))) == 1


def test_with_no_home_the_cache_is_a_private_folder_and_never_somebody_elses(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("COSAT_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(cache, "gettempdir", lambda: tmp_path)
    cache.write("key", b"code")
    assert cache.read("key") == b"code"
    (tmp_path / f"cosat-cache-{os.getuid()}").chmod(0o777)
    assert cache.read("key") is None


def test_a_warm_run_does_not_load_numba(tmp_path):
    save(tmp_path / "s.json", scenario(compiled_toy("f", "LowPass")))
    assert "1 compiled step." in command("compile", "s.json", cwd=tmp_path).stdout
    script = "import sys, cosat; cosat.run('s.json', placement='single'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert ("llvmlite" in modules.split(), "numba" in modules.split()) == (True, False)
