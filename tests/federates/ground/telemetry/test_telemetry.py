import inspect
import os
import pty
import re
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cosat
from bench import EPOCH, TLE, command, problems, run, sample, scenario, shipped
from cosat_adcs.cli.telemetry import telemetry as telemetry_command
from cosat_adcs.ground.telemetry.importing import telemetry
from cosat_adcs.ground.telemetry.parameters import TelemetryParams

START = datetime.fromisoformat(EPOCH)
OPS_SAT = """1 44878U 19092F   20311.05327592  .00001600  00000-0  87206-4 0  9996
2 44878  97.4702 131.9816 0012955 221.4219 138.6032 15.15762580 48986"""


def truth(t):
    """A steady spin about a fixed axis, and a 40 degree slew about the body's x near t = 300."""
    slew = 0.35 * np.tanh((t - 300) / 40)
    return Rotation.from_rotvec(np.outer(t, [0.002, 0.004, -0.008])) * Rotation.from_rotvec(
        np.outer(slew, [1, 0, 0])
    )


def quaternions(t):
    return truth(t).as_quat(scalar_first=True)


def dated(t, shift=0.0):
    return [
        (START + timedelta(seconds=s + shift)).strftime("%Y-%m-%dT%H:%M:%S.%f") for s in t.tolist()
    ]


def lines(times, rows, separator=","):
    return "".join(
        separator.join(map(str, [time, *row])) + "\n"
        for time, row in zip(times, rows.tolist(), strict=True)
    )


def entry(tmp_path, text, **params):
    (tmp_path / "downlink").write_text(text)
    return shipped(
        "telemetry",
        "telemetry",
        file=str(tmp_path / "downlink"),
        **{"orbit": {"tle": TLE}} | params,
    )


def imported(tmp_path, text, duration=600, **params):
    return run(entry(tmp_path, text, **params), epoch=EPOCH, duration=duration)


def errors(recording):
    found = recording["telemetry/attitude"]
    return (Rotation.from_quat(found.values, scalar_first=True).inv() * truth(found.t)).magnitude()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spacing", [1, 2])
def test_smoothing_at_least_halves_the_error_and_gives_the_rate(spacing, seed, tmp_path):
    t = np.arange(0, 601.0, spacing)
    noise = Rotation.from_rotvec(np.random.default_rng(seed).normal(0, 0.002, (len(t), 3)))
    rows = (truth(t) * noise).as_quat(scalar_first=True)
    recording = imported(tmp_path, "utc,w,x,y,z\n" + lines(dated(t), rows))
    assert rms(errors(recording)) < rms(noise.magnitude()) / 2
    rate = recording["telemetry/rate"]
    exact = (truth(rate.t - 0.01).inv() * truth(rate.t + 0.01)).as_rotvec() / 0.02
    assert rms(rate.values - exact) < 0.05 * rms(exact)


def test_each_fault_of_real_data_is_handled_and_counted_and_no_curve_crosses_a_gap(tmp_path):
    t = np.r_[0:400:2.0, 8000:8200:2.0]
    rows = quaternions(t)
    rows *= np.cumprod(np.sign(np.r_[1, np.sum(rows[1:] * rows[:-1], axis=1)]))[:, None]
    rows[20:30] *= -1
    rows[40:43] *= 1.03
    rows[50], rows[55, 2] = rows[50] * 3, np.nan
    rows[70:90] = [1, 0, 0, 0]
    for k, angle in ((110, 0.02), (130, 2.0), (131, 2.0), (250, 0.5)):
        rows[k] = (truth(t[k : k + 1]) * Rotation.from_rotvec([0, angle, 0])).as_quat(
            scalar_first=True
        )
        rows[k] *= np.sign(rows[k] @ rows[k - 2])
    order = np.r_[0:160, 170:180, 160:170, 180:300, 5, 6]
    text = lines(np.array(dated(t))[order], rows[order]).replace("nan", "x")
    recording = imported(tmp_path, "time,qw,qx,qy,qz\n" + text, duration=8300)
    assert recording["telemetry/account"].values[0].partition("attitude: ")[2].splitlines()[
        :-1
    ] == [
        "274 samples are used.",
        "  1 with a missing value",
        '  20 exactly (1, 0, 0, 0), for "no solution"',
        "  3 not of unit norm, and rescaled",
        "  1 far from unit norm",
        "  2 out of order, and sorted",
        "  2 repeats of a time",
        "  4 outliers",
        "  2 sign flips, mended",
        "  2 gaps of over 10 s (--gap); the longest is 7602 s",
    ]
    assert recording["telemetry/rate"].t.tolist() == np.r_[0:139, 180:399, 8000:8199].tolist()
    assert errors(recording).max() < 1e-5


def test_a_sudden_manoeuvre_is_not_taken_for_outliers(tmp_path):
    t = np.arange(0, 601.0, 5)
    angles = 0.002 * t + 0.05 * np.sin(np.clip(t - 300, 0, 63) / 10) ** 2
    rows = Rotation.from_rotvec(np.outer(angles + 1, [0, 0, 1])).as_quat(scalar_first=True)
    found = imported(tmp_path, "utc,w,x,y,z\n" + lines(dated(t), rows))["telemetry/attitude"]
    assert 2 * np.arccos(found.values[::5, 0]) == pytest.approx(angles + 1, abs=0.005)


def test_a_dropout_in_a_tumble_or_a_jump_breaks_the_curve_and_invents_no_rate(tmp_path):
    t = np.delete(np.arange(0, 601.0, 10), [10, 20, 21, 22])
    spun = Rotation.from_rotvec(np.outer(np.radians(4) * t + 1, [0.6, 0, 0.8]))
    text = "utc,w,x,y,z\n" + lines(dated(t), spun.as_quat(canonical=True, scalar_first=True))
    rate = imported(tmp_path, text)["telemetry/rate"]
    assert np.degrees(np.linalg.norm(rate.values, axis=1)) == pytest.approx(4, abs=0.1)
    assert rate.t.tolist() == np.r_[0:191, 230:601].tolist()

    reset = truth(T) * Rotation.from_rotvec(np.outer(T > 100, [0, 0, 1]))
    text = "utc,w,x,y,z\n" + lines(dated(T), reset.as_quat(scalar_first=True))
    assert np.linalg.norm(imported(tmp_path, text)["telemetry/rate"].values, axis=1).max() < 0.02


T = np.arange(0, 601.0, 5)
Q, UNIX = quaternions(T), START.timestamp() + T
LAST, INVERSE = np.roll(Q, -1, axis=1), Q * [1, -1, -1, -1]
TABLES = {
    "titles": (
        "Pass 4711\n# by the ground system\nUTC;Q1;Q2;Q3;Q4\n" + lines(dated(T), LAST, ";"),
        {"scalar": "last"},
    ),
    "tai": ("Time (TAI),w,x,y,z\n" + lines(dated(T, 37), Q), {}),
    "gps by name": ("gps_time,w,x,y,z\n" + lines(UNIX - 315_964_800 + 18, Q), {}),
    "mjd": ("MJD,w,x,y,z\n" + lines(61_128 + (14_400 + T) / 86_400, Q), {}),
    "date apart": ("date,time,w,x,y,z\n" + lines(dated(T), Q).replace("T", ","), {}),
    "no header": (lines(UNIX, np.c_[T, Q], " "), {"scalar": "first"}),
    "short header": ("a,b,c,d\n" + lines((UNIX * 1000).astype(int), LAST), {"scalar": "last"}),
    "told by no solution": (
        lines(np.r_[1.7e9, 1.7e9, UNIX], np.r_[np.eye(4)[[3, 3]], LAST], "\t"),
        {},
    ),
    "inverse": (
        "t,q0,q1,q2,q3\n" + lines(T, INVERSE),
        {"direction": "frame-to-body", "time_origin": EPOCH},
    ),
    "gps": (
        lines(UNIX - 315_964_800 + 18, Q[:, ::-1], "|"),
        {
            "quaternion": [-1, 4, 3, 2],
            "scalar": "first",
            "time_system": "gps",
            "time_origin": "1980-01-06",
        },
    ),
}


def aem(rows, shift=0.0, **changes):
    keys = {"REF_FRAME_A": "GCRF", "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_DIR": "A2B"}
    keys |= {"TIME_SYSTEM": "UTC", "ATTITUDE_TYPE": "QUATERNION", "QUATERNION_TYPE": "FIRST"}
    metadata = "".join(f"{key} = {value}\n" for key, value in (keys | changes).items() if value)
    data = lines(dated(T, shift), rows, " ")
    return f"CCSDS_AEM_VERS = 1.0\nMETA_START\n{metadata}META_STOP\nDATA_START\n{data}DATA_STOP\n"


SWAPPED = {"REF_FRAME_A": "SC_BODY_1", "REF_FRAME_B": "GCRF"}
TO_ITRF = Rotation.from_matrix(
    erfa.c2t06a(2461128.5, (14_469.184 + T) / 86_400, 2461128.5, (14_400 + T) / 86_400, 0, 0)
)
MESSAGES = {
    "last": aem(LAST, QUATERNION_TYPE="LAST"),
    "b to a": aem(INVERSE, ATTITUDE_DIR="B2A"),
    "swapped": aem(INVERSE, **SWAPPED),
    "swapped, b to a": aem(Q, ATTITUDE_DIR="B2A", **SWAPPED),
    "version 2": aem(LAST, ATTITUDE_DIR=None, QUATERNION_TYPE=None),
    "tai": aem(Q, 37, TIME_SYSTEM="TAI"),
    "euler": aem(
        truth(T).as_euler("ZXY", degrees=True), ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ="312"
    ),
    "itrf": aem((TO_ITRF * truth(T)).as_quat(scalar_first=True), REF_FRAME_A="ITRF2014"),
}


@pytest.mark.parametrize("form", [*TABLES, *MESSAGES])
def test_every_form_gives_the_same_flight(form, tmp_path):
    text, params = TABLES.get(form) or (MESSAGES[form], {})
    recording = imported(tmp_path, text, **params)
    assert (len(errors(recording)), errors(recording).max() < 2e-5) == (601, True)
    exact = (truth(np.array([99.99])).inv() * truth(np.array([100.01]))).as_rotvec()[0] / 0.02
    assert recording["telemetry/rate"].values[100] == pytest.approx(exact, abs=1e-6)


def test_earth_fixed_positions_an_orbital_attitude_and_panel_angles(tmp_path):
    angle, spin = 0.001 * T, np.array([0, 0, 7.292115e-5])
    position = 7e6 * np.c_[np.cos(angle), 0 * T, np.sin(angle)]
    velocity = 7e3 * np.c_[-np.sin(angle), 0 * T, np.cos(angle)]
    fixed = TO_ITRF.apply(position)
    rows = np.c_[
        fixed / 1000, TO_ITRF.apply(velocity) - np.cross(spin, fixed), T % 360, Q * 0 + [0, 0, 0, 1]
    ]
    header = "utc,pos_x,pos_y,pos_z,vx,vy,vz,panel angle (deg),w,x,y,z\n"
    recording = imported(
        tmp_path, header + lines(dated(T), rows), orbit=None, orbit_frame="itrf", frame="orbital"
    )
    found = {
        name: recording[f"telemetry/{name}"].values[::5]
        for name in ("position", "velocity", "attitude", "rate", "panel_angles")
    }
    assert found["position"] == pytest.approx(
        position, abs=50
    )  # UT1 and the pole are left out above
    assert found["velocity"] == pytest.approx(velocity, abs=0.05)
    ahead = Rotation.from_quat(found["attitude"], scalar_first=True).apply([-1, 0, 0])
    assert (ahead, found["rate"][9]) == (
        pytest.approx(velocity / 7e3, abs=1e-5),
        pytest.approx([0, 0.001, 0], abs=1e-8),
    )
    assert found["panel_angles"][:, 0] == pytest.approx(np.radians(T))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (lines(UNIX, Q), 'scalar first or last? Say so with "scalar"'),
        ("utc,q1,q2,q3,q4\n" + lines(dated(T), Q), "scalar first or last?"),
        ("t,w,x,y,z,panel1_angle,panel2_angle\n" + lines(UNIX, np.c_[Q, T, T]), "turn and tilt?"),
        (lines(T, Q), 'Say so with "time_origin"'),
        (lines(UNIX, np.c_[Q, T, Q]), "Which four columns"),
        (aem(Q, REF_FRAME_A="MCI"), "line 11: the frames are MCI and SC_BODY_1"),
        (aem(Q, TIME_SYSTEM="SCLK"), "TIME_SYSTEM is SCLK"),
        (aem(Q[:, :3]), "a date and 4 numbers"),
    ],
    ids=range(8),
)
def test_what_cannot_be_told_is_never_guessed(text, complaint, tmp_path):
    assert complaint in problems(scenario(entry(tmp_path, text), epoch=EPOCH))


def test_the_command_asks_on_a_terminal_and_a_simulation_starts_from_its_recording(tmp_path):
    (tmp_path / "t.txt").write_text(lines(UNIX, LAST))
    (tmp_path / "my.tle").write_text("\n".join(TLE))
    words = ["telemetry", "t.txt", "--orbit", "my.tle", "--out", "pass"]
    refused = command(*words, cwd=tmp_path, input="")
    assert (refused.returncode, "Give --scalar first or last" in refused.stderr) == (2, True)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"last\n")
    assert (
        "the scalar is column 5, as given" in command(*words, cwd=tmp_path, stdin=terminal).stdout
    )
    os.close(keyboard)
    os.close(terminal)

    body = shipped("body", "dynamics", inertia=[1, 1, 1], start_from=str(tmp_path / "pass"))
    flown = run(body, epoch=START + timedelta(seconds=20.5), duration=10)["body/attitude"]
    miss = Rotation.from_quat(flown.values, scalar_first=True).inv() * truth(flown.t + 20.5)
    assert miss.magnitude().max() < 1e-5
    early = scenario(body, epoch=datetime(2026, 3, 29, tzinfo=UTC))
    assert "no attitude at the epoch. The nearest is from 2026-03-29T04:00:00.000" in problems(
        early
    )


@pytest.mark.parametrize(
    ("name", "flags", "rows"),
    [
        ("telemetry/opssat_labeled_2020-11.csv", ["--step", 10], 4776),
        ("telemetry/opssat_onboard_2021-05-15.csv", ["--scalar", "first"], 398),
        ("aem/AEMExample04.txt", [], 13),
        ("aem/AEMExample11.xml", [], 2),
    ],
)
def test_every_row_of_a_public_sample_is_used_or_accounted_for(name, flags, rows, tmp_path):
    (tmp_path / "my.tle").write_text(OPS_SAT)
    result = command(
        "telemetry", sample(name), "--orbit", "my.tle", "--out", "o", *flags, cwd=tmp_path
    )
    counts = re.findall(r"(\d+) (?:samples are|with a|outliers|alone|outside)", result.stdout)
    assert sum(map(int, counts)) == rows
    assert np.linalg.norm(
        cosat.load(tmp_path / "o")["telemetry/attitude"].values, axis=1
    ) == pytest.approx(1)


def test_a_quaternion_is_found_among_other_channels_and_every_row_is_accounted_for(tmp_path):
    euler = truth(T).as_euler("ZYX", degrees=True)
    labelled = "TIMESTAMP,w,x,y,z,x_euler,y_euler,z_euler,TRACKER_STATE\n"
    labelled += lines([date[:19].replace("T", " ") for date in dated(T)], np.c_[Q, euler, T > 9])
    assert errors(imported(tmp_path, labelled)).max() < 2e-5

    cells = np.c_[T / 1000, T * 0, T * 0, Q].astype(object)
    cells[:, 1] = "false"
    cells[[0, 60], 4] = "x"
    unlabelled = "".join(f"CH{k}8," for k in range(7)) + "\n"
    unlabelled += lines((UNIX * 1000).astype(int), cells)
    recording = imported(tmp_path, unlabelled, scalar="first")
    account = recording["telemetry/account"].values[0]
    assert "119 samples are used.\n  2 with a missing value" in account
    assert errors(recording).max() < 1e-4


@pytest.fixture
def files(tmp_path):
    """A table that does not tell where its scalar is, and an orbit."""
    (tmp_path / "t.txt").write_text(lines(UNIX, LAST))
    (tmp_path / "my.tle").write_text("\n".join(TLE))
    return {"file": tmp_path / "t.txt", "orbit": tmp_path / "my.tle"}


def test_the_function_gives_in_silence_what_the_command_writes(files, tmp_path, capfd):
    recording = telemetry(**files, quaternion=[2, 3, 4, 5], scalar="last", step=2)
    assert capfd.readouterr() == ("", "")
    assert sorted(tmp_path.iterdir()) == sorted(files.values())
    assert errors(recording).max() < 2e-5

    flags = ["--orbit", "my.tle", "--quaternion", "2, 3,4,5", "--scalar", "last", "--step", 2]
    result = command("telemetry", "t.txt", *flags, "--out", "pass", cwd=tmp_path)
    assert result.stdout.splitlines() == [
        *recording["telemetry/account"].values[0].splitlines(),
        "Wrote 2026-03-29 04:00:00 to 2026-03-29 04:10:00 UTC, every 2 s, to pass.",
        "Report: pass/report.html",
    ]
    for topic, series in cosat.load(tmp_path / "pass").items():
        assert series.values.tolist() == recording[topic].values.tolist()


def test_the_function_replaces_a_recording_only_if_it_is_told_to(files, tmp_path):
    keywords = files | {"scalar": "last", "out": tmp_path / "pass"}
    telemetry(**keywords)
    with pytest.raises(cosat.ScenarioError, match="overwrite"):
        telemetry(**keywords)
    telemetry(**keywords, step=5, overwrite=True)
    assert len(cosat.load(tmp_path / "pass")["telemetry/attitude"].t) == 121


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"scalar": None}, 'Say so with "scalar": first or last'),
        ({"scalar": "middle"}, '"scalar": Input should be'),
        ({"scaler": "last"}, '"scaler": there is no such option.'),
        ({"quaternion": "1,2"}, '"quaternion": it has too few columns.'),
        ({"orbit": None}, 'so an "orbit" is needed.'),
        ({"satellite": 5}, 'it has no satellite "5"'),
        ({"file": "absent.csv"}, "absent.csv: No such file"),
        ({"step": 0}, '"step" should be a positive number'),
        ({"step": 1e-6}, 'Give a longer "step".'),
    ],
)
def test_the_function_refuses_bad_input_by_its_keyword(keywords, complaint, files):
    with pytest.raises(cosat.ScenarioError, match=re.escape(complaint)):
        telemetry(**files | {"scalar": "last"} | keywords)


def test_the_command_refuses_bad_input_by_its_flag(files, tmp_path):
    result = command("telemetry", "t.txt", "--scalar", "last", "--out", "o", cwd=tmp_path)
    assert (result.returncode, "so an --orbit is needed." in result.stderr) == (2, True)


def test_each_flag_of_the_command_is_a_documented_keyword_of_the_function():
    flags = set(inspect.signature(telemetry_command).parameters)
    named = set(inspect.signature(telemetry).parameters) - {"options"}
    assert flags == named | set(TelemetryParams.model_fields)
    assert flags - named <= set(re.findall(r"\w+", telemetry.__doc__))


def test_every_step_outside_a_gap_has_its_own_row_across_many_blocks(tmp_path):
    t = np.r_[0:130.0, 400:600.0]
    text = "time,q0,q1,q2,q3\n" + lines(dated(t), quaternions(t))
    told = {"scalar": "first", "direction": "body-to-frame", "frame": "gcrf"}
    recording = run(entry(tmp_path, text, **told), epoch=EPOCH, duration=550.01, step=0.02)
    assert recording["telemetry/attitude"].t == pytest.approx(0.02 * np.r_[0:6451, 20_000:27_501])
    assert errors(recording).max() < 1e-6
