import shutil

import cosat
from bench import command, save, scenario, shipped, topic_files
from cosat.scenario.dry_run import dry_run
from cosat.scenario.sources import Overrides

MODEL = """
import cosat, gain
from pathlib import Path

class Noisy(cosat.Federate):
    class Params(cosat.Params):
        table: Path
        offset: float = 0
    outputs = {"y": cosat.Port()}
    def step(self, t, dt, inputs):
        level = float(self.params.table.read_text()) + self.params.offset
        return {"y": gain.K * self.rng.random() + level}
"""


def project(folder):
    save(folder / "s.json", scenario(shipped("a", "noisy.py:Noisy", table="table.txt")))
    for name, text in (("noisy.py", MODEL), ("gain.py", "K = 2"), ("table.txt", "1")):
        (folder / name).write_text(text)
    flags = ["--seed", "7", "--set", "a.offset=3", "--placement", "single"]
    assert command("run", "s.json", "--out", "first", *flags, cwd=folder).returncode == 0
    (folder / "s.json").unlink()


def test_a_run_is_repeated_with_its_flags_even_after_the_project_has_moved(tmp_path):
    project(tmp_path / "here")
    moved = shutil.move(tmp_path / "here", tmp_path / "there")
    result = command("run", "first", "--out", "second", cwd=moved)
    assert (result.stderr, result.stdout.splitlines()[-1]) == ("", "It is identical to first.")
    assert topic_files(moved / "first") == topic_files(moved / "second")
    assert command("run", "first", "--out", "first", "--overwrite", cwd=moved).returncode == 2


def test_a_repeat_says_which_files_have_changed_and_where_the_result_does(tmp_path):
    project(tmp_path)
    (tmp_path / "gain.py").write_text("K = 2.5")
    (tmp_path / "table.txt").write_text("1.0")
    result = command("run", "first", "--placement", "single", cwd=tmp_path)
    assert "It differs from first, first in a/y at t = 1 s" in result.stdout
    changed = [text.rpartition("/")[2] for text in cosat.run(tmp_path / "first").warnings]
    assert changed == ["gain.py has changed.", "table.txt has changed."]


def test_in_a_copy_of_the_project_the_copy_is_what_runs(tmp_path):
    project(tmp_path / "here")
    copy = shutil.copytree(tmp_path / "here", tmp_path / "there")
    (copy / "gain.py").write_text("K = 2.5")
    result = command("run", "first", "--placement", "single", cwd=copy)
    assert ("there/gain.py has changed" in result.stderr, "It differs" in result.stdout) == (
        True,
        True,
    )


def test_what_a_script_imports_is_among_its_inputs(tmp_path):
    (tmp_path / "pilot.py").write_text("import os\ndef later():\n    import law")
    (tmp_path / "law.py").touch()
    path = save(tmp_path / "s.json", scenario({"name": "a", "command": "python pilot.py"}))
    assert [file.name for file in dry_run(path, Overrides()).inputs] == ["law.py", "pilot.py"]
