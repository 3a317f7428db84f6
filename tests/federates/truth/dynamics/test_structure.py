"""Wheels, flexible modes, deployment, disturbances and the integrators."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import cosat
from bench import ROOT, problems, run, scenario, shipped, toy
from cosat_adcs.truth.dynamics.dynamics import Dynamics

FLEXIBLE = json.loads((ROOT / "scenarios" / "flexible.json").read_text())["federates"][0]["params"]
AXES = np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1], [0, 1, 1]]) / np.sqrt(2)
WHEELS = {"axes": AXES, "rotor_inertia": 0.05, "momentum": [3, -2, 1, 4, 0.5]}


def source(name, value, size=3):
    return toy(name, "Source", value=str(value), port={"shape": [size] if size else []})


def number(text):
    return (
        np.array(json.loads(text.rpartition(" ")[0])) if isinstance(text, str) else np.array(text)
    )


def flexible_by_hand(deployed):
    """J, summed about the hub and moved to the centre; couplings, frequencies and dampings."""
    inertia, moment, mass, modes = np.diag(FLEXIBLE["inertia"]).astype(float), np.zeros(3), 800, []
    for name, part in FLEXIBLE["appendages"].items():
        out = name in deployed
        m, r = number(part["mass"]), number(part["position" if out else "stowed_position"])
        inertia += np.diag(part["inertia"]) * out - m * np.cross(np.eye(3), r) @ np.cross(
            np.eye(3), r
        )
        moment, mass = moment + m * r, mass + m
        modes += [
            (*np.multiply(x["coupling"], out), x["frequency"], x["damping"]) for x in part["modes"]
        ]
    inertia += np.cross(np.eye(3), moment) @ np.cross(np.eye(3), moment) / mass
    modes = np.array(modes)
    return inertia, modes[:, :3], 2 * np.pi * modes[:, 3], modes[:, 4]


def test_flexible_follows_the_linear_closed_form_until_it_deploys():
    recording = cosat.run("flexible", placement="single")
    assert (recording.passed, recording.warnings) == (True, [])
    inertia, d, v, z = flexible_by_hand({"wing"})
    assert (len(v), v.min(), v.max()) == (79, 2 * np.pi * 0.2, 2 * np.pi * 10)
    # The state is (rate, phi, phi', 1), and the full mass matrix is inverted as it stands.
    mass = np.block([[inertia, -d.T], [-d, np.eye(79)]])
    forces = np.zeros((82, 162))
    forces[0, -1], forces[3:, 3:82], forces[3:, 82:161] = 0.02, -np.diag(v**2), -np.diag(2 * z * v)
    slopes, system = np.linalg.solve(mass, forces), np.zeros((162, 162))
    system[:3], system[82:161], system[3:82, 82:161] = slopes[:3], slopes[3:], np.eye(79)
    advance, state, expected = expm(system * 0.1), np.eye(162)[-1], []
    for _ in range(300):
        expected.append((state := advance @ state)[:3])
    rates = recording["dynamics/rate"].values[10:3001:10]
    errors = np.linalg.norm(rates - expected, axis=1) / np.linalg.norm(expected, axis=1)
    assert errors.max() < 1e-4
    rigid = 0.02 * np.arange(1, 301) * 0.1 / inertia[0, 0]
    assert np.abs(rates[:, 0] / rigid - 1).max() > 0.05  # so the modes do matter


def tumble(**keys):
    """Undamped and free, with wheels. Returns each step's momentum in GCRF, and energy."""
    params = json.loads(json.dumps(FLEXIBLE).replace('"damping": 0.005', '"damping": 0'))
    params |= {"disturbances": [], "constant_torque": None, "rate": [0.05, -0.04, 0.06]}
    params |= {"wheels": WHEELS, "integrator": "dormand_prince", "substeps": 50}
    body = shipped("body", f"{__file__}:WithModalRates", **params)
    recording = run(body, duration=20, step=0.1, **keys)
    attitude = Rotation.from_quat(recording["body/attitude"].values, scalar_first=True)
    series = (
        recording[f"body/{n}"].values for n in ("rate", "wheel_momentum", "modes", "modal_rates")
    )
    momenta, energies = [], []
    for t, w, h, phi, speed in zip(recording["body/rate"].t, *series, strict=True):
        inertia, d, v, _ = flexible_by_hand({"wing", "antenna"} if keys and t > 10 else {"wing"})
        momenta.append(inertia @ w + h @ AXES - speed @ d)
        energy = w @ inertia @ w / 2 + h @ AXES @ w + h @ h / 0.1 - speed @ d @ w
        energies.append(energy + (speed @ speed + (v * phi) @ (v * phi)) / 2)
    assert np.abs(recording["body/modes"].values).max() > 1e-3
    return attitude.apply(momenta), np.array(energies), recording


dynamics_step = Dynamics.step.function


class WithModalRates(Dynamics):
    def setup(self):
        super().setup()
        self.outputs["modal_rates"] = self.outputs["modes"]

    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        dynamics_step(state, t, dt, inputs, outputs)
        outputs.modal_rates = state.motion.mode_rates


def test_a_free_flexible_body_with_wheels_keeps_its_momentum_and_energy():
    momentum, energy, _ = tumble()
    assert np.linalg.norm(momentum - momentum[0], axis=1).max() < 1e-9 * np.linalg.norm(momentum[0])
    assert np.ptp(energy) < 1e-9 * (energy[0] - 302.5)  # less the wheels' own, which is most of it


def test_momentum_is_kept_across_a_deployment():
    momentum, _, recording = tumble(
        events=[{"at": 10, "federate": "body", "params": {"stowed": []}}]
    )
    assert np.linalg.norm(momentum - momentum[0], axis=1).max() < 1e-9 * np.linalg.norm(momentum[0])
    rate = np.linalg.norm(recording["body/rate"].values, axis=1)
    assert rate[101] < 0.9 * rate[100]  # as a skater who spreads her arms


def test_a_wheel_turns_the_body_the_other_way():
    wheels = {"axes": [[0, 0, 2]], "rotor_inertia": 0.5}
    body = shipped(
        "body", "dynamics", {"wheel_torque": "motor/out"}, inertia=[2, 3, 4], wheels=wheels
    )
    recording = run(source("motor", [0.07], 1), body)
    assert recording["body/rate"].values[-1] == pytest.approx([0, 0, -0.07 * 4 / 3.5])
    assert recording["body/wheel_momentum"].values[-1] == pytest.approx([0.07 * 4 * 4 / 3.5])


@pytest.mark.parametrize(("integrator", "order"), [("rk4", 4), ("dormand_prince", 5)])
def test_the_integrators_have_their_orders(integrator, order):
    inertia, start = np.array([2.0, 3, 4]), [1, 0, 0, 0, 0.6, -0.5, 0.7]

    def slope(_, y):
        (w, *v), rate = y[:4], y[4:]
        turning = [-np.dot(v, rate) / 2, *(w * rate + np.cross(v, rate)) / 2]
        return [*turning, *(-np.cross(rate, inertia * rate) / inertia)]

    exact, errors = solve_ivp(slope, (0, 4), start, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1], []
    for substeps in (8, 16, 32):
        body = shipped(
            "b",
            "dynamics",
            inertia=inertia,
            rate=start[4:],
            integrator=integrator,
            substeps=substeps,
        )
        recording = run(body)
        found = [*recording["b/attitude"].values[-1], *recording["b/rate"].values[-1]]
        errors.append(np.linalg.norm(found - exact))
    assert -np.diff(np.log2(errors)) == pytest.approx([order] * 2, abs=0.2)


def test_a_step_that_is_too_coarse_gets_a_warning():
    tumbling = {"inertia": [2, 3, 4], "rate": [0.6, -0.5, 0.7]}
    assert run(shipped("b", "dynamics", **tumbling)).warnings == []
    assert "too coarse" in run(shipped("b", "dynamics", **tumbling, substeps=1)).warnings[0]
    stiff = shipped("b", "dynamics", **FLEXIBLE, substeps=1)
    assert "damps the fastest modes" in run(stiff, step=0.025, duration=1).warnings[0]


def test_each_disturbance_is_its_formula_and_together_they_turn_the_body():
    given = {
        "position": [7e6, 0, 0],
        "velocity": [0, 0, 7500],
        "sun": [0, 1, 0],
        "magnetic_field": [1e-5, 2e-5, 3e-5],
    }
    scalars = {"density": 1e-11, "illumination": 0.5, "sun_distance": 2 * 149_597_870_700}
    turn, inertia = Rotation.from_rotvec([0.3, -0.5, 0.4]), np.diag([50.0, 80, 40])
    arm, dipole, constant = np.array([0.1, 0.2, -0.3]), [1, 0, 2], [1e-5, 0, -2e-5]
    wind, nadir = -np.array([0, -7.292115e-5 * 7e6, 7500]), turn.inv().apply([-1, 0, 0])
    expected = {
        "gravity_gradient": 3 * 3.986004415e14 / 7e6**3 * np.cross(nadir, inertia @ nadir),
        "aerodynamic": np.cross(
            arm, turn.inv().apply(1e-11 * 2.2 * 3 * np.linalg.norm(wind) * wind / 2)
        ),
        "solar_pressure": np.cross(arm, turn.inv().apply([0, -4.56e-6 / 4 * 1.3 * 5 * 0.5, 0])),
        "residual_dipole": np.cross(dipole, turn.inv().apply(given["magnetic_field"])),
        "constant": constant,
    }
    params = {
        "inertia": inertia,
        "attitude": turn.as_quat(scalar_first=True),
        "disturbances": [*expected],
    }
    params |= {"centre_of_pressure": arm, "drag_area": 3, "solar_area": 5}
    body = shipped(
        "b",
        "dynamics",
        {n: f"{n}/out" for n in given | scalars},
        **params,
        residual_dipole=dipole,
        constant_torque=constant,
    )
    sources = [source(n, v) for n, v in given.items()] + [
        source(n, v, 0) for n, v in scalars.items()
    ]
    recording = run(*sources, body, duration=0.01)
    for name, torque in expected.items():
        assert recording[f"b/{name}_torque"].values[0] == pytest.approx(
            torque, rel=1e-12, abs=1e-22
        )
    impulse = 0.01 * np.sum([*expected.values()], axis=0)
    assert inertia @ recording["b/rate"].values[-1] == pytest.approx(impulse, rel=1e-6)


def test_the_start_may_be_given_in_the_orbital_frame():
    orbit = source("position", [0, 0, -7e6]), source("velocity", [7e3, 0, 0])  # its frame is GCRF
    wires = {"position": "position/out", "velocity": "velocity/out"}
    body = shipped(
        "b",
        "dynamics",
        wires,
        inertia=[1, 1, 1],
        roll_pitch_yaw="[10, -20, 130] deg",
        relative_rate=[0.1, 0, 0],
    )
    recording, turn = run(*orbit, body), Rotation.from_euler("ZYX", [130, -20, 10], degrees=True)
    assert recording["b/attitude"].values[0] == pytest.approx(turn.as_quat(scalar_first=True))
    assert np.degrees(recording["b/roll_pitch_yaw"].values[0]) == pytest.approx([10, -20, 130])
    assert recording["b/rate"].values[0] == pytest.approx(
        turn.inv().apply([0, -1e-3, 0]) + np.array([0.1, 0, 0])
    )


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"wheels": {"axes": [[1, 0, 0]], "rotor_inertia": 1}}, "not positive definite"),
        ({"wheels": {"axes": [[1, 0, 0]], "rotor_inertia": 0.1, "momentum": [1, 2]}}, "2 momenta"),
        ({"appendages": {"a": {"mass": 1, "position": [1, 0, 0]}}}, 'the hub\'s "mass"'),
        ({"stowed": ["boom"]}, '"stowed" names'),
        ({"disturbances": ["aerodynamic"]}, 'needs "drag_area"'),
        ({"attitude": [1, 0, 0, 0], "roll_pitch_yaw": [0, 0, 0]}, "not both"),
        ({"roll_pitch_yaw": [0, 0, 0]}, '"velocity" needs a subscription'),
    ],
)
def test_a_structure_that_makes_no_sense_is_refused(params, expected):
    assert expected in problems(scenario(shipped("b", "dynamics", inertia=[1, 1, 1], **params)))


def test_a_torque_that_is_given_but_not_switched_on_is_pointed_out():
    (warning,) = run(
        shipped("b", "dynamics", inertia=[1, 1, 1], constant_torque=[1, 0, 0])
    ).warnings
    assert '"constant" has its parameters' in warning
