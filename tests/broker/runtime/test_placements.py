import os
import random
import tempfile

import psutil
import pytest

import cosat
from bench import PLACEMENTS, run, save, scenario, shipped, steps_in, topic_files, toy, wait_until


def tangle(seed):
    rng = random.Random(seed)
    for i in range(5):
        subscriptions = {
            f"in{k}": {"topic": f"f{rng.randrange(5)}/out", "delay": rng.choice([0, 0, 0.02, 0.3])}
            for k in range(rng.randint(i > 0, 3))
        }
        step = rng.choice(["2 ms", "30 Hz", "0.1 s", "1 s"])
        process = rng.choice([None, None, "shared"])
        yield toy(f"f{i}", "Mixer", subscriptions, step, process, inputs=len(subscriptions))


@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("seed", range(3))
def test_placements_record_the_same_bits(tmp_path, seed, mode):
    for placement in PLACEMENTS:
        run(*tangle(seed), placement=placement, out=tmp_path / placement, mode=mode, duration=1.55)
    assert topic_files(tmp_path / "single") == topic_files(tmp_path / "processes")


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_every_kind_of_value_is_carried_and_recorded(placement):
    kinds = {
        "matrix": ("np.full((2, 2), t)", {"shape": [2, 2]}, [[4, 4], [4, 4]]),
        "count": ("2**60 + int(t)", {"dtype": "int"}, 2**60 + 4),
        "flags": ("[t > 1, False]", {"dtype": "bool", "shape": [2]}, [True, False]),
        "text": ("'é' * int(t)", {"dtype": "str"}, "éééé"),
        "blob": ("bytes(int(t))", {"dtype": "bytes"}, bytes(4)),
    }
    federates = []
    for name, (value, port, _) in kinds.items():
        federates.append(toy(name, "Source", value=value, port=port, process="sources"))
        federates.append(toy(f"{name}-probe", "Probe", {"in": f"{name}/out"}, port=port))
    recording = run(*federates, placement=placement)
    for name, (_, _, last) in kinds.items():
        assert recording[f"{name}/out"].values.tolist()[-1] == last
        assert eval(recording[f"{name}-probe/saw"].values[-1]) == last


def test_each_federate_has_its_own_process_unless_it_shares_a_label():
    labels = {"a": None, "b": None, "c": "board", "d": "board"}
    recording = run(*(toy(n, "Actor", process=p) for n, p in labels.items()), placement="processes")
    a, b, c, d = (recording[f"{name}/pid"].values[0] for name in labels)
    assert c == d
    assert len({a, b, c, os.getpid()}) == 4


@pytest.mark.parametrize(("flags", "count"), [([], 4), (["--placement", "processes"], 6)])
def test_by_default_shipped_compiled_models_share_a_process(tmp_path, start, flags, count):
    gyros = [shipped(name, "gyro", {"rate": "body/rate"}) for name in ("g1", "g2", "g3")]
    gyros[2]["process"] = "apart"
    own = [toy(name, "Actor", pause=0.01) for name in "ab"]
    document = scenario(
        shipped("body", "dynamics", inertia=[1, 1, 1]), *gyros, *own, duration=10**6
    )
    launcher = start("run", save(tmp_path / "s.json", document), "--out", "out", *flags)
    wait_until(lambda: steps_in(tmp_path / "out", "g3/rate") > 3)
    (supervisor,) = psutil.Process(launcher.pid).children()
    assert len(supervisor.children()) == count


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_prints_and_warnings_reach_the_right_log(tmp_path, placement):
    do = "print('I am', self.name); self.warn('low battery')"
    federates = [toy(name, "Actor", process="one", do=do, when="always") for name in "ab"]
    recording = run(*federates, placement=placement, out=tmp_path)
    assert recording.warnings == ["a: low battery", "b: low battery"]
    log = (tmp_path / "logs" / "b.log").read_text()
    assert ("I am b" in log, "I am a" in log, log.count("low battery")) == (True, False, 1)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_model_file_imports_its_neighbours_and_shares_no_state(tmp_path, placement, monkeypatch):
    (tmp_path / f"gains_{placement}.py").write_text("GAIN = 10")
    for trap in ("broker.py", "zmq.py"):
        (tmp_path / trap).write_text("raise SystemExit('a neighbour hid a library')")
    (tmp_path / "model.py").write_text(f"""
import cosat
from gains_{placement} import GAIN
calls = []
class Model(cosat.Federate):
    outputs = {{"out": cosat.Port()}}
    def step(self, t, dt, inputs):
        calls.append(t)
        return {{"out": GAIN * len(calls)}}
""")
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "s.json", scenario(*({"name": n, "model": "model.py:Model"} for n in "ab")))
    assert cosat.run("s.json", placement=placement)["b/out"].values.tolist() == [10, 20, 30, 40]


def test_without_out_nothing_is_left_on_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert len(run(toy("a", "Source"), placement="processes")["a/out"].t) == 5
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_two_projects_each_get_their_own_neighbour_of_one_name(tmp_path, placement):
    for gain in (1, 2):
        (tmp_path / f"p{gain}").mkdir()
        (tmp_path / f"p{gain}" / "gains.py").write_text(f"GAIN = {gain}")
        (tmp_path / f"p{gain}" / "model.py").write_text("""
import cosat, gains
class Model(cosat.Federate):
    outputs = {"out": cosat.Port()}
    def step(self, t, dt, inputs): return {"out": gains.GAIN}
""")
    pair = [{"name": f"p{k}", "model": f"{tmp_path}/p{k}/model.py:Model"} for k in (1, 2)]
    recording = run(*pair, placement=placement)
    assert [recording[f"p{k}/out"].values[0] for k in (1, 2)] == [1, 2]


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_the_profile_puts_time_down_to_whoever_spent_it(placement):
    """Only lower bounds are sure on a busy machine."""
    slow = toy(
        "slow", "Actor", {"in": "other/out"}, pause=0.1, when="initialize", do="time.sleep(0.3)"
    )
    profile = run(slow, toy("other", "Actor", {"in": "slow/out"}), placement=placement).manifest[
        "profile"
    ]
    assert profile["slow"]["initializing"] >= 0.3
    assert profile["slow"]["computing"] >= 0.4
    assert profile["other"]["waiting"] >= 0.3
