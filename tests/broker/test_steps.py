"""A compiled step has all that a Python step has, as machine code and as Python."""

import random
import signal
from copy import deepcopy
from math import exp, sqrt

import numpy as np
import pytest

import cosat
from bench import (
    PLACEMENTS,
    compiled_toy,
    run,
    save,
    scenario,
    steps_in,
    topic_files,
    toy,
    wait_until,
)
from compiled_toys import LowPass
from cosat.compiler import text_table
from cosat.federate import random_generator


@pytest.fixture(params=["machine code", "Python"])
def form(request, monkeypatch):
    monkeypatch.setenv("COSAT_PYTHON_STEPS", str(int(request.param == "Python")))
    return request.param


@pytest.mark.usefixtures("form")
def test_a_low_pass_filter_has_its_step_response_and_an_event_keeps_its_value():
    event = {"at": 2, "federate": "f", "params": {"time_constant": "500 ms"}}
    smooth = run(compiled_toy("f", "LowPass"), events=[event], step=0.5)["f/smooth"]
    decay = np.where(smooth.t <= 2, smooth.t, 2 + (smooth.t - 2) / 0.5)
    assert smooth.values == pytest.approx(1 - np.exp(-decay), rel=1e-14)
    assert smooth.t[0] == 0.5


def test_a_model_can_be_tried_alone():
    model = LowPass.create({"time_constant": 2})
    assert model.step(0, 1, {"signal": 3.0}) == {"smooth": pytest.approx(3 * (1 - exp(-0.5)))}
    assert model.state.value == model.state["value"] > 0
    copy = deepcopy(model.state)
    copy.value = 7.0
    assert (copy.value, copy["value"], model.state.value < 7) == (7, 7, True)


def ports(**subscriptions):
    federates = [
        toy("late", "Source", value="t if t > 1 else None", step=2),
        toy("fast", "Source", value="[1.0, t]", port={"shape": [2], "unit": "km"}, step=0.25),
        toy("light", "Source", value="'green' if t == 2 else 'réd'", port={"dtype": "str"}),
        toy("count", "Source", value="2**60 + int(t)", port={"dtype": "int"}),
        toy("grid", "Source", value="t * np.arange(6).reshape(2, 3)", port={"shape": [2, 3]}),
    ]
    return run(*federates, compiled_toy("p", "Ports", subscriptions), seed=5)


@pytest.mark.usefixtures("form")
def test_a_step_reads_and_sets_every_kind_of_port():
    recording = ports(
        maybe="late/out",
        pair="fast/out",
        all="fast/out",
        text="light/out",
        count="count/out",
        grid={"sum": ["grid/out", "grid/out"]},
    )

    def published(output):
        return recording[f"p/{output}"].t.tolist(), recording[f"p/{output}"].values.tolist()

    assert published("maybe") == ([2, 3, 4], [2, 2, 4])
    assert published("stamp")[1] == [-1, 2, 2, 4]
    assert published("total")[1] == [[2000 * k, 1000 * k * (k + 1)] for k in (1, 2, 3, 4)]
    assert published("all")[1] == [[4, 4 * k - 1.5, 4 * k - 1.5] for k in (1, 2, 3, 4)]
    assert published("echo") == ([1, 2, 3], ["réd", "green", "réd"])
    assert published("word")[1] == ["wait", "go", "wait", "wait"]
    assert published("count")[1] == [2**60 + k for k in (2, 3, 4, 5)]
    assert published("flags")[1] == [[False, False], [False, True], [True, True], [True, True]]
    assert published("grid")[1][-1] == [[0, 8, 16], [24, 32, 40]]
    assert published("noise")[1] == random_generator("p", 5).normal(1, 2, 4).tolist()


@pytest.mark.usefixtures("form")
def test_outputs_that_a_step_does_not_set_are_not_published():
    recording = ports()
    assert [len(recording[f"p/{name}"].t) for name in ("maybe", "total", "all", "echo")] == [0] * 4


def test_a_compiled_step_that_makes_new_text_is_stopped():
    wiring = {"text": "text/out", "count": "count/out"}
    text = toy("text", "Source", value="'join'", port={"dtype": "str"})
    count = toy("count", "Source", value="3", port={"dtype": "int"})
    with pytest.raises(cosat.RunError, match=r'(?s)"p" failed at t = 0 s.*cannot make new text'):
        run(text, count, compiled_toy("p", "Ports", wiring))


def test_text_survives_the_clearing_out_of_what_is_no_longer_used(monkeypatch):
    monkeypatch.setattr(text_table, "SPARE_BYTES", 0)
    source = toy("s", "Source", value="f'word {t // 3:g}' * 50", port={"dtype": "str"})
    echo = compiled_toy("p", "Ports", {"text": {"topic": "s/out", "delay": 2}})
    recording = run(source, echo, duration=30)
    assert recording["p/echo"].values.tolist() == [f"word {k}" * 50 for k in range(10)]
    assert set(recording["p/word"].values) == {"wait"}


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_warnings_are_given_once_with_their_values(form, placement):
    recording = run(compiled_toy("a", "Trouble", what="warn"), placement=placement)
    assert recording.warnings == ["a: the battery is low", "a: warn is 2.0 after 2 steps"]


@pytest.mark.parametrize(
    ("what", "expected"),
    [
        ("fail", "at t = 2 s: the gap is 0.5 m."),
        ("raise", 'raise ValueError("too hot")'),
        ("divide", "step() raised ZeroDivisionError"),
        ("index", "step() raised IndexError"),
        ("nan", '"a/out" for t = 3 s holds NaN'),
        ("shape", "shape"),
        ("refill badly", 'raise OSError("no more data")'),
    ],
)
def test_an_error_names_the_federate_and_the_time_and_keeps_the_steps_before(form, what, expected):
    with pytest.raises(cosat.RunError) as failure:
        run(compiled_toy("a", "Trouble", what=what))
    assert (failure.value.federate, failure.value.time) == ("a", 2)
    assert expected in str(failure.value)
    assert failure.value.recording["a/out"].t.tolist() == [1, 2]


@pytest.mark.usefixtures("form")
def test_an_input_that_has_no_value_is_never_read_as_a_number():
    silent = toy("s", "Source", value="None")
    reader = compiled_toy(
        "a", "Trouble", {"needed": {"topic": "s/out", "default": None}}, what="unset"
    )
    with pytest.raises(cosat.RunError, match='the input "needed" has no value'):
        run(silent, reader)


@pytest.mark.usefixtures("form")
def test_python_in_the_state_sees_and_changes_what_the_step_has_left(tmp_path):
    recording = run(compiled_toy("a", "Trouble", what="refill"), out=tmp_path)
    assert recording["a/out"].values.tolist() == [1, 2, 0.5 + 5 + 13, 0.5 + 17 + 24]
    assert "calls: 24" in (tmp_path / "logs" / "a.log").read_text()


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_compiled_model_iterates_with_no_code_for_it(form, placement):
    """With n steps taken, y = sqrt(y + n). Each try must start from the same state and noise."""
    pair = [compiled_toy(name, "Root", {"x": f"{other}/y"}) for name, other in ("ab", "ba")]
    groups = [{"federates": ["a", "b"], "tolerance": 1e-13}]
    recording = run(*pair, iterate=groups, placement=placement)
    expected = [(1 + sqrt(1 + 4 * n)) / 2 for n in range(1, 6)]
    assert recording["a/y"].values == pytest.approx(expected, rel=1e-12)
    assert recording["b/noise"].values.tolist() == random_generator("b", 0).random(5).tolist()


def tangle(seed, makers):
    rng = random.Random(seed)
    for i in range(6):
        subscriptions = {
            f"in{k}": {"topic": f"f{rng.randrange(6)}/out", "delay": rng.choice([0, 0, 0.02, 0.3])}
            for k in range(rng.randint(i > 0, 3))
        }
        step, process = rng.choice(["1 ms", "30 Hz", "0.1 s"]), rng.choice([None, "p", "q"])
        make = makers[i % len(makers)]
        yield make(f"f{i}", "Mixer", subscriptions, step, process, inputs=len(subscriptions))


@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("seed", range(2))
def test_compiled_and_python_federates_mixed_record_the_same_bits_anywhere(tmp_path, seed, mode):
    for placement in PLACEMENTS:
        federates = tangle(seed, [compiled_toy, compiled_toy, toy])
        run(*federates, placement=placement, out=tmp_path / placement, mode=mode, duration=1.55)
    assert topic_files(tmp_path / "single") == topic_files(tmp_path / "processes")


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_compiled_steps_keep_to_the_clock_and_change_no_bit(tmp_path, placement):
    federates = list(tangle(3, [compiled_toy, compiled_toy, toy]))
    document = scenario(*federates, duration=0.3)
    paced = cosat.run(document, placement=placement, real_time=0.5, out=tmp_path / "paced")
    free = cosat.run(document, placement="single", out=tmp_path / "free")
    assert topic_files(tmp_path / "paced") == topic_files(tmp_path / "free")
    assert paced.manifest["wall_seconds"] >= 0.6
    assert paced.manifest["real_time"]["steps"] == sum(len(s.t) - 1 for s in free.values())


@pytest.mark.parametrize("what", ["nothing", "refill"])
@pytest.mark.parametrize("placement", PLACEMENTS)
def test_ctrl_c_ends_a_run_that_never_returns_to_python_by_itself(tmp_path, start, placement, what):
    document = scenario(compiled_toy("b", "Trouble", what=what), duration=10**9)
    document["record"] = {"every": 1000}
    launcher = start(
        "run", save(tmp_path / "s.json", document), "--out", "out", "--placement", placement
    )
    wait_until(lambda: steps_in(tmp_path / "out") > 3)
    launcher.send_signal(signal.SIGINT)
    assert "Traceback" not in launcher.communicate(timeout=30)[1]
    assert launcher.returncode == 130
