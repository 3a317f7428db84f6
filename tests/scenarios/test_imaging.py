"""The simulated boresight is put on the Earth by Orekit, and held against the table of tasks."""

import csv
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

import cosat
from bench import ROOT

# Where the boresight is, and how the image of that ground point moves, from recorded truth alone.
PROJECT = """
import numpy as np, cosat
from scipy.spatial.transform import Rotation
from cosat_adcs.truth.environment.jvm import start_orekit
start_orekit()
from cosat_adcs.truth.environment.context import absolute_date, data_context
from org.hipparchus.geometry.euclidean.threed import Line, Vector3D
from org.orekit.bodies import OneAxisEllipsoid
from org.orekit.utils import IERSConventions

run, context = cosat.load("run"), data_context(2026, 2026)
gcrf = context.getFrames().getGCRF()
itrf = context.getFrames().getITRF(IERSConventions.IERS_2010, True)
earth = OneAxisEllipsoid(6378137.0, 1 / 298.257223563, itrf)
dates = [absolute_date(run.epoch, context).shiftedBy(t) for t in run["dynamics/attitude"].t]
bodies = Rotation.from_quat(run["dynamics/attitude"].values, scalar_first=True)
positions, rows = run["environment/position"].values, []

def image(point, k):
    inertial = itrf.getStaticTransformTo(gcrf, dates[k]).transformPosition(point)
    x, y, z = bodies[k].inv().apply(np.array(inertial.toArray()) - positions[k])
    return 4 * np.array([x, y]) / z

for k in np.flatnonzero(run["guidance/scanning"].values):
    here, ahead = Vector3D(*positions[k]), Vector3D(*positions[k] + bodies[k].apply([0, 0, 1e6]))
    place = earth.getIntersectionPoint(Line(here, ahead, 1e-6), here, gcrf, dates[k])
    point = earth.transform(place)
    flow = (image(point, k + 1) - image(point, k - 1)) / 0.2
    rows.append([k / 10, *point.toArray(), *flow, place.getLatitude(), place.getLongitude()])
np.save("seen.npy", rows)
"""
TASKS = list(csv.DictReader((ROOT / "scenarios/imaging.csv").read_text().splitlines()))


@pytest.fixture(scope="module")
def flown(tmp_path_factory, shipped_run):
    folder = tmp_path_factory.mktemp("imaging")
    (folder / "run").symlink_to(shipped_run("imaging"))
    subprocess.run([sys.executable, "-c", PROJECT], cwd=folder, check=True, timeout=200)
    seen = np.load(folder / "seen.npy")
    strips = np.split(seen, np.flatnonzero(np.diff(seen[:, 0]) > 1) + 1)
    counts = np.cumsum([0, *({"area": 3, "stereo": 2}.get(task["kind"], 1) for task in TASKS)])
    return cosat.load(folder / "run"), seen, [strips[a:b] for a, b in pairwise(counts)]


def of_kind(flown, *kinds):
    return [pair for pair in zip(TASKS, flown[2], strict=True) if pair[0]["kind"] in kinds]


def north_and_east(rows, task):
    """Metres from the task's place, by the radii of curvature there."""
    latitude, longitude = np.radians([float(task[f"{key}itude (deg)"]) for key in ("lat", "long")])
    w = 1 - 0.00669438 * np.sin(latitude) ** 2
    scale = 6378137 / np.sqrt(w) * np.array([(1 - 0.00669438) / w, np.cos(latitude)])
    return (rows[..., 6:8] - [latitude, longitude]) * scale


def test_eleven_scans_of_all_kinds_pass_checks_that_orekit_confirms(flown):
    recording, seen, strips = flown
    assert (recording.passed, sum(map(len, strips)), len({t["kind"] for t in TASKS})) == (
        True,
        11,
        5,
    )
    miss = np.linalg.norm(seen[:, 1:4] - recording["guidance/target"].values, axis=1)
    slip = np.linalg.norm(seen[:, 4:6] - recording["guidance/image_velocity"].values, axis=1)
    assert miss.max() == pytest.approx(recording.checks[0].value, abs=0.2)
    assert 1000 * slip.max() == pytest.approx(recording.checks[1].value, abs=0.02)


def test_each_scan_is_where_and_when_its_task_says_with_no_flow_across_the_columns(flown):
    for task, strips in zip(TASKS, flown[2], strict=True):
        start, duration = float(task["start (s)"]), float(task["duration (s)"])
        assert strips[0][[0, -1], 0] == pytest.approx([start, start + duration])
        middles = np.array([strip[len(strip) // 2] for strip in strips])
        assert np.linalg.norm(north_and_east(middles[len(middles) // 2], task)) < 50
        for strip in strips:
            assert (abs(strip[:, 5]) < 0.01 * -strip[:, 4]).all()


def test_geodesics_are_straight_and_keep_their_azimuth_and_speed(flown):
    for task, (strip,) in of_kind(flown, "geodesic"):
        north, east = np.diff(north_and_east(strip[[0, -1]], task), axis=0)[0]
        assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx(
            float(task["azimuth (deg)"]), abs=0.15
        )
        assert np.hypot(north, east) == pytest.approx(2000 * float(task["duration (s)"]), abs=60)
        plane = np.cross(strip[0, 1:4], strip[-1, 1:4])
        assert abs(strip[:, 1:4] @ plane / np.linalg.norm(plane)).max() < 50


def test_an_area_has_its_spacing_and_a_stereo_pair_one_strip_from_two_sides(flown):
    ((_, area),), ((_, pair),) = of_kind(flown, "area"), of_kind(flown, "stereo")
    assert np.linalg.norm(np.diff(np.array(area)[..., 1:4], axis=0), axis=2) == pytest.approx(
        15_000, abs=60
    )
    assert np.linalg.norm(pair[0][:, 1:4] - pair[1][:, 1:4], axis=1).max() < 60
    pitch = flown[0]["dynamics/roll_pitch_yaw"].values[:, 1]
    fore, aft = np.degrees([pitch[round(10 * strip[60, 0])] for strip in pair])
    assert fore > 15 > -15 > aft


def test_a_trace_runs_parallel_to_the_ground_track(flown):
    from_orekit = flown[0]["environment/position"].values, flown[0]["environment/velocity"].values
    for task, (strip,) in of_kind(flown, "trace"):
        position, velocity = (part[round(10 * strip[len(strip) // 2, 0])] for part in from_orekit)
        east = np.cross([0, 0, 1], position)
        over_ground, north = velocity - 7.292115e-5 * east, np.cross(position, east)
        track = np.arctan2(*(over_ground @ axis / np.linalg.norm(axis) for axis in (east, north)))
        step = np.diff(north_and_east(strip[[0, -1]], task), axis=0)[0]
        # The meridians converge, by under 2 degrees over the 140 km between the two.
        assert np.arctan2(step[1], step[0]) == pytest.approx(track, abs=np.radians(2))


def test_a_levelled_scan_keeps_its_image_velocity_where_a_geodesic_does_not(flown):
    def change(strip):
        return abs(np.polyfit(np.linspace(0, 1, len(strip)), strip[:, 4], 1)[0] / strip[0, 4])

    assert max(change(strip) for _, (strip,) in of_kind(flown, "levelled")) < 0.005
    assert change(of_kind(flown, "area")[0][1][0]) > 0.05
