"""A law waits for an input that is late, and stops acting on one that has gone."""

import numpy as np
import pytest

from bench import problems, run, scenario, shipped, toy

VALUES = {
    "field": "3e-5 * np.array([np.cos(t / 9), 0, np.sin(t / 9)])",
    "rate": "[0, 0.1, 0]",
    "attitude": "[0.5, 0.5, 0.5, 0.5]",
    "planned_attitude": "[1, 0, 0, 0]",
    "wheel_momentum": "[0.1, 0, 0, 0]",
    "position": "[7e6, 0, 0]",
    "velocity": "[0, 7e3, 0]",
    "sun": "[1, 0, 0]",
}
INERTIA = {"inertia": [1, 1, 1]}
LAWS = {  # the parameters, the inputs, and the command
    "bdot": ({}, ["field"], "dipole"),
    "magnetic_pd": (
        {"proportional": 1, "derivative": 1},
        ["field", "rate", "attitude", "position", "velocity"],
        "dipole",
    ),
    "momentum_law": (INERTIA | {"gain": 1}, ["field", "rate", "wheel_momentum"], "dipole"),
    "lead_lag": (
        INERTIA | {"gain": 1, "lead": 4, "lag": 1},
        ["attitude", "planned_attitude", "rate", "wheel_momentum"],
        "torque",
    ),
    "guidance": ({}, ["position", "velocity", "attitude"], "attitude"),
}


def commands(model, missing, when):
    params, inputs, output = LAWS[model]
    sources = []
    for name in inputs:
        value = f"None if {when} else {VALUES[name]}" if name == missing else VALUES[name]
        size = 4 if name.endswith(("attitude", "momentum")) else 3
        sources.append(toy(name, "Source", value=value, port={"shape": [size]}))
    law = shipped("law", model, {name: f"{name}/out" for name in inputs}, **params)
    return run(*sources, law, duration=10)[f"law/{output}"]


@pytest.mark.parametrize(
    ("model", "late"),
    [
        ("bdot", "field"),
        ("magnetic_pd", "field"),
        ("magnetic_pd", "rate"),
        ("momentum_law", "field"),
        ("momentum_law", "rate"),
        ("momentum_law", "wheel_momentum"),
        ("lead_lag", "attitude"),
        ("lead_lag", "planned_attitude"),
    ],
)
def test_a_law_commands_nothing_until_what_it_needs_has_come(model, late):
    command = commands(model, late, "t < 5")
    assert command.values[command.t < 5].tolist() == [[0, 0, 0]] * 5
    assert command.values[-1].any()


@pytest.mark.parametrize("silent", ["attitude", "position", "velocity"])
def test_the_magnetic_law_damps_the_rate_while_it_lacks_its_frame(silent):
    dipole = commands("magnetic_pd", silent, "True").values[-1]
    field = 3e-5 * np.array([np.cos(10 / 9), 0, np.sin(10 / 9)])
    assert np.cross(dipole, field) == pytest.approx([0, -0.1, 0])


@pytest.mark.parametrize("silent", ["rate", "wheel_momentum"])
def test_the_attitude_law_does_without_what_only_its_gyroscopic_term_needs(silent):
    torque = commands("lead_lag", silent, "True").values[-1]
    assert torque == pytest.approx(-(1 + np.pi / 6) * np.ones(3) / np.sqrt(3))


@pytest.mark.parametrize(("late", "first"), [("position", 5), ("velocity", 5), ("attitude", 0)])
def test_the_guidance_plans_from_when_it_has_an_orbit(late, first):
    assert commands("guidance", late, "t < 5").t.tolist() == list(range(first, 11))


def test_the_momentum_law_does_not_act_on_the_wheels_alone_when_the_gyro_has_died():
    dipole = commands("momentum_law", "rate", "t >= 3")
    assert dipole.values.any(axis=1).tolist() == [False] + [True] * 7 + [False] * 3


def test_an_input_that_a_law_can_wait_for_must_still_be_connected():
    assert '"field"' in problems(scenario(shipped("law", "bdot")))
