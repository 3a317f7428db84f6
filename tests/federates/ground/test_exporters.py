"""Exported messages, read back by Orekit's own parsers."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cosat
from bench import command, run, toy

READER = """
import json
from cosat_adcs.truth.environment.jvm import start_orekit
start_orekit()
from cosat_adcs.truth.environment.context import data_context
from org.hipparchus.geometry.euclidean.threed import Vector3D
from org.orekit.data import DataSource
from org.orekit.files.ccsds.ndm import ParserBuilder
from org.orekit.time import AbsoluteDate

context = data_context(2016, 2017)
start = AbsoluteDate("2016-12-31T23:59:57.25", context.getTimeScales().getUTC())
oem = ParserBuilder(context).buildOemParser().parseMessage(DataSource("x.oem"))
aem = ParserBuilder(context).buildAemParser().parseMessage(DataSource("x.aem"))
states = [
    [pv.getDate().durationFrom(start), *pv.getPosition().toArray(), *pv.getVelocity().toArray()]
    for segment in oem.getSegments() for pv in segment.getCoordinates()]
x_axes = [
    [list(a.getRotation().applyInverseTo(Vector3D.PLUS_I).toArray())
     for a in segment.getAngularCoordinates()] for segment in aem.getSegments()]
print(json.dumps([states, x_axes, str(oem.getSegments()[0].getFrame())]))
"""


def test_orekit_reads_the_orbit_and_the_attitude_across_a_leap_second_and_a_gap(tmp_path):
    (tmp_path / "t.csv").write_text(
        "t,position_x (m),position_y (m),position_z (m),"
        "velocity_x (m/s),velocity_y (m/s),velocity_z (m/s)\n"
        + "".join(f"{t},7000000.125,{7500 * t},-1,0.5,7500,{t}\n" for t in range(11))
    )
    outputs = {name: {"frame": "gcrf"} for name in ("position", "velocity")}
    params = {"file": str(tmp_path / "t.csv"), "outputs": outputs}
    turn = "None if 3 < t < 8 else np.array([5, 1, t, -3]) / np.sqrt(35 + t * t)"
    federates = (
        {"name": "o", "model": "player", "params": params},
        toy("a", "Source", value=turn, port={"shape": [4]}),
    )
    keys = {"name": "é\nMETA_STOP", "epoch": "2016-12-31T23:59:57.25", "duration": 10}
    run(*federates, out=tmp_path / "run", **keys)
    for name in ("x.oem", "x.aem"):
        assert command("export", "run", name, cwd=tmp_path).returncode == 0
    read = subprocess.run(
        [sys.executable, "-c", READER], cwd=tmp_path, stdout=subprocess.PIPE, timeout=100
    )
    states, x_axes, frame = json.loads(read.stdout)

    assert np.array(states) == pytest.approx(
        np.loadtxt(tmp_path / "t.csv", skiprows=1, delimiter=","), abs=1e-8
    )
    attitudes = Rotation.from_quat(cosat.load(tmp_path / "run")["a/out"].values, scalar_first=True)
    assert np.vstack(x_axes) == pytest.approx(attitudes.apply([1, 0, 0]), abs=1e-14)
    assert ([*map(len, x_axes)], frame) == ([4, 3], "GCRF")
