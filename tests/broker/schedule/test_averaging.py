"""An averaged input has the integral of its topics, at any rates and in any placement."""

import random
from itertools import pairwise
from math import ceil

import numpy as np
import pytest

import cosat
from bench import problems, scenario, toy
from cosat.runtime.loop import layout

STEPS = ["7 ms", "3 Hz", "0.5 s", "71 Hz", "130 ms", "0.3 s", "1.1 s"]  # none divides another
DURATION = 3.05


class Tank(cosat.Federate):
    """Adds up its inflow."""

    inputs = {"flow": cosat.Port(unit="m/s", default=0.0, averaged=True)}
    outputs = {"level": cosat.Port(unit="m")}
    level = 0.0

    def step(self, t, dt, inputs):
        self.level += inputs["flow"] * dt
        return {"level": self.level}


def tank(step, **subscription):
    return {"name": "tank", "model": Tank, "step": step, "subscriptions": {"flow": subscription}}


def source(name, step, value="self.rng.random()"):
    """It reads nothing, and at times publishes nothing."""
    sparse = f"{value} if self.rng.random() < 0.7 else None"
    return toy(name, "Source", step=step, value=sparse, port={"unit": "cm/s"})


def integral(series, end, hold=np.inf):
    """Of a series whose values last until the next, in metres."""
    spans = pairwise([*series.t, np.inf])
    lasting = [np.clip(min(later, end) - stamp, 0, hold) for stamp, later in spans]
    return np.dot(lasting, series.values) / 100


def random_case(seed):
    rng = random.Random(seed)
    step, *others = rng.sample(STEPS, 3)
    delay = rng.choice([0, 0, 0.013, 0.7])
    federates = [tank(step, sum=["a/out", "b/out"], delay=delay)]
    federates += [source(name, own) for name, own in zip("ab", others, strict=True)]
    rng.shuffle(federates)
    mode = rng.choice(["jacobi", "gauss-seidel"])
    return scenario(*federates, duration=DURATION, mode=mode, seed=seed), delay


@pytest.mark.parametrize("seed", range(24))
def test_the_level_is_the_integral_of_the_flows_after_every_step(seed, monkeypatch):
    document, delay = random_case(seed)
    if seed % 2:  # histories that are always full must still keep what the mean needs
        monkeypatch.setattr(layout, "HISTORY_RECORDS", (2, 2))
    recording = cosat.run(document, placement="single")
    level = recording["tank/level"]
    flows = recording["a/out"], recording["b/out"]
    expected = [sum(integral(flow, t - delay) for flow in flows) for t in level.t]
    assert level.values == pytest.approx(expected, abs=1e-14)
    assert level.values[-1] > 0.005


@pytest.mark.parametrize("seed", [0, 5])
def test_the_broker_gives_the_same_bits_in_loops_and_step_by_step(seed):
    document, _ = random_case(seed)
    alone = cosat.run(document, placement="single")
    assert cosat.diff(alone, cosat.run(document, placement="processes")) == []
    assert cosat.diff(alone, cosat.run(document, placement="processes", step_timeout=60)) == []


@pytest.mark.parametrize("seed", range(8))
def test_step_by_step_in_one_process_gives_the_same_bits(seed):
    document, _ = random_case(seed)
    paced = cosat.run(document, placement="single", real_time=1e6)
    assert cosat.diff(cosat.run(document, placement="single"), paced) == []


@pytest.mark.parametrize("step", ["100 ms", "0.25 s", "1 s"])
@pytest.mark.parametrize("max_age", [0, 0.15])
def test_with_max_age_a_quicker_publishers_value_lasts_whole_steps_of_its_own(step, max_age):
    reader = tank(step, topic="a/out", max_age=max_age)
    recording = cosat.run(scenario(reader, source("a", "100 ms"), duration=5), placement="single")
    hold = 0.1 * ceil(max_age / 0.1 + 0.01)
    expected = integral(recording["a/out"], 5, hold)
    assert recording["tank/level"].values[-1] == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("period", [0.1, 0.25, 0.4, 0.4001])
@pytest.mark.parametrize("delay", [0, 0.03])
def test_a_slower_publishers_kick_lasts_one_step_of_the_reader(period, delay):
    kick = toy("a", "Source", step=period, value="1 if t == 0 else None")
    reader = tank(0.1, topic="a/out", max_age=0, delay=delay)
    recording = cosat.run(scenario(reader, kick, duration=1), placement="single")
    assert recording["tank/level"].values[-1] == pytest.approx(0.1, abs=1e-15)


def test_a_subscription_turns_averaging_on_and_off():
    ramp = toy("a", "Source", step=0.25)
    reader = toy("b", "Probe", {"in": {"topic": "a/out", "averaged": True}})
    sampled = tank(1, topic="a/out", averaged=False)
    recording = cosat.run(scenario(reader, sampled, ramp, duration=2), placement="single")
    assert recording["b/saw"].values.tolist() == ["0.375", "1.375"]
    assert recording["tank/level"].values.tolist() == [0, 1]


def test_text_cannot_be_averaged():
    text = {"dtype": "str"}
    probe = toy("b", "Probe", {"in": {"topic": "a/out", "averaged": True}}, port=text)
    message = problems(scenario(toy("a", "Source", value="'x'", port=text), probe))
    assert "can be averaged" in message
