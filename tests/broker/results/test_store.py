import json

import numpy as np
import pytest

import cosat
from bench import problems, run, scenario, toy
from cosat.results import store, topic_writer


def test_numpy_alone_opens_a_recording(tmp_path):
    run(
        toy("a", "Source", step="0.5 s", value="[t, -t]", port={"shape": [2], "unit": "m"}),
        toy("b", "Source", value="'é' * int(t)", port={"dtype": "str"}),
        out=tmp_path,
        duration=2,
    )
    records = np.load(tmp_path / "topics" / "a" / "out.npy")
    assert records["stamp"].tolist() == [k * 500_000_000 for k in range(5)]
    assert records["value"][3].tolist() == [1.5, -1.5]
    assert np.load(tmp_path / "topics" / "b" / "out.npy")["end"].tolist() == [0, 2, 6]
    assert (tmp_path / "topics" / "b" / "out.bin").read_text() == "ééé"
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format"], manifest["status"]) == (1, "completed")
    assert manifest["topics"]["a/out"]["unit"] == "m"
    assert manifest["versions"]["numpy"] == np.__version__


def test_many_small_blocks_join_up(monkeypatch):
    monkeypatch.setattr(store, "BLOCK_BYTES", 50)
    monkeypatch.setattr(topic_writer, "WAITING_BYTES", 64 * 50)
    recording = run(
        toy("a", "Source", value="t if t % 3 else None"),
        toy("b", "Source", value="bytes(int(t) % 4)", port={"dtype": "bytes"}),
        duration=1000,
    )
    assert recording["a/out"].values.tolist() == [t for t in range(1001) if t % 3]
    assert recording["b/out"].values.tolist() == [bytes(t % 4) for t in range(1001)]


def test_a_topic_that_was_never_published_is_empty(tmp_path):
    series = run(toy("a", "Source", value="None", port={"shape": [3]}), out=tmp_path)["a/out"]
    assert (series.t.shape, series.values.shape) == ((0,), (0, 3))


def test_a_wrong_topic_gets_the_nearest_name():
    with pytest.raises(KeyError, match='Did you mean "a/out"'):
        run(toy("a", "Source"))["a/oot"]


def test_a_run_is_replaced_only_when_asked_and_other_files_stay(tmp_path):
    first = run(toy("a", "Source"), out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    second = scenario(toy("b", "Source"))
    assert "already holds a run" in problems(second, out=tmp_path)
    cosat.run(second, out=tmp_path, placement="single", overwrite=True)
    assert [path.name for path in (tmp_path / "topics").iterdir()] == ["b"]
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert first["a/out"].values.tolist() == [0, 1, 2, 3, 4]


def test_a_folder_that_is_not_a_run_is_never_cleared(tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "manifest.json").write_text('{"format": 1}')
    assert "holds no run" in problems(scenario(toy("a", "Source")), out=tmp_path, overwrite=True)
    assert (tmp_path / "logs").exists()


@pytest.mark.parametrize(
    ("file", "damage", "expected"),
    [
        ("manifest.json", lambda data: data.replace(b'"format": 1', b'"format": 99'), "Upgrade"),
        ("manifest.json", lambda data: data[:50], "damaged"),
        ("topics/a/out.npy", lambda data: data[:-3], "cut short"),
    ],
)
def test_a_damaged_or_newer_run_is_refused_clearly(tmp_path, file, damage, expected):
    run(toy("a", "Source"), out=tmp_path)
    (tmp_path / file).write_bytes(damage((tmp_path / file).read_bytes()))
    with pytest.raises(cosat.ScenarioError, match=expected):
        cosat.load(tmp_path)
