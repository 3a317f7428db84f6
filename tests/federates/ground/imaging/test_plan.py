import json
from datetime import datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import ROOT, run, shipped
from cosat_adcs.ground.imaging.imaging import Imaging

SCENARIO = json.loads((ROOT / "scenarios/imaging.json").read_text())
(PARAMS,) = (entry["params"] for entry in SCENARIO["federates"] if entry["name"] == "guidance")
EPOCH = datetime.fromisoformat(SCENARIO["epoch"])
TASK = {"name": "B", "kind": "geodesic", "latitude": "52.84 deg", "longitude": "21.8 deg"}
TASK |= {"start": 112, "duration": 14}


def planner(tasks, **changes):
    return Imaging.create(PARAMS | {"tasks": tasks} | changes, epoch=EPOCH, duration=700)


def test_the_plan_is_smooth_and_its_rate_and_acceleration_are_its_derivatives():
    far = TASK | {"kind": "levelled", "latitude": "32 deg", "longitude": "16.8 deg", "start": 450}
    tasks = [TASK | {"kind": "stereo", "pause": 25}, far]
    entry = shipped("g", "imaging", **PARAMS | {"tasks": tasks})
    plan = run(entry, epoch=SCENARIO["epoch"], duration=560, step=0.1)
    attitudes = Rotation.from_quat(plan["g/attitude"].values, scalar_first=True)
    rate, acceleration = plan["g/rate"].values, plan["g/acceleration"].values
    turned = (attitudes[:-1].inv() * attitudes[1:]).as_rotvec()
    assert turned / 0.1 == pytest.approx((rate[:-1] + rate[1:]) / 2, abs=2e-6)
    assert np.diff(rate, axis=0) / 0.1 == pytest.approx(
        (acceleration[:-1] + acceleration[1:]) / 2, abs=2e-5
    )
    assert abs(np.diff(acceleration, axis=0)).max() < 0.1 * abs(acceleration).max()
    assert np.linalg.norm(rate[[0, 3000, -1]], axis=1) == pytest.approx(2 * np.pi / 5801, rel=0.01)

    wheels = np.linalg.pinv(np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1]]).T / 2**0.5)
    for key, vectors in (("max_torque", acceleration), ("max_momentum", rate)):
        peak = abs(vectors @ (wheels @ PARAMS["inertia"]).T).max()
        planner(tasks, **{key: 1.01 * peak})
        with pytest.raises(
            ValueError, match=rf'"B.* needs .* of a wheel, 2[45][.\d]* % over {key}'
        ):
            planner(tasks, **{key: peak / 1.25})


def test_a_short_last_step_ends_at_its_own_time_and_a_scan_is_named_when_it_changes():
    entry = shipped("g", "imaging", **PARAMS | {"tasks": [TASK]})
    coarse = run(entry, epoch=SCENARIO["epoch"], duration=131, step=4)
    fine = run(entry, epoch=SCENARIO["epoch"], duration=131, step=0.025)
    assert coarse["g/attitude"].values[-1] == pytest.approx(fine["g/attitude"].values[-1])
    assert coarse["g/scan"].t.tolist() == [0, 112, 128]
    assert coarse["g/scan"].values.tolist() == ["none", "B", "none"]


@pytest.mark.parametrize(
    ("tasks", "complaint"),
    [
        ([TASK | {"longitude": "120 deg"}], r'"B" is out of view: [\d.]+ deg below the horizon'),
        ([TASK | {"longitude": "36 deg"}], r'"B" is out of view: .* deg over max_off_nadir'),
        ([TASK, TASK | {"name": "C", "start": 127}], '"C" starts 2.6 s too soon after "B"'),
        ([TASK | {"start": "2026-03-29T09:39:00Z"}], "starts 63.1 s too soon"),
        ([TASK | {"start": 1}], "too soon after the start of the run"),
        ([TASK | {"kind": "trace", "azimuth": 1}], 'takes no "azimuth"'),
    ],
)
def test_a_plan_that_cannot_be_flown_names_the_scan_and_the_margin(tasks, complaint):
    with pytest.raises(ValueError, match=complaint):
        planner(tasks)


def test_a_table_from_a_spreadsheet_gives_the_same_plan_as_a_list(tmp_path):
    text = "Pass 12;;;;;\r\nKind;Latitude;Longitude;Start;Duration (s);Name\r\n"
    text += "Geodesic;52,84;21,8;2026-03-29 09:41:52;14;B\r\n"
    (tmp_path / "t.csv").write_text(text, "utf-16")
    listed, tabled = planner([TASK]), planner(tmp_path / "t.csv")
    assert tabled._plan.scans[0].ground == pytest.approx(listed._plan.scans[0].ground, abs=1e-6)
    (tmp_path / "t.csv").write_text(text.replace("Geodesic", "Spiral"))
    with pytest.raises(ValueError, match=r'line 3, column 1 \("Kind"\): .* \'trace\''):
        planner(tmp_path / "t.csv")
