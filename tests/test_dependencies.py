"""Quick uses of libraries, for `make test-lowest`, where the other tests are slow or miss one."""

import pytest
import trimesh
from distributed import LocalCluster

import cosat
from bench import EPOCH, command, run, toy


def test_a_missing_argument_is_named(tmp_path):
    """Beside click 8.3, typer before 0.17.5 passes None for it."""
    result = command("run", cwd=tmp_path)
    assert (result.returncode, "Missing argument" in result.stderr) == (2, True)


def test_the_viewer_saves_a_flight_with_the_earth_and_a_users_model(tmp_path):
    (tmp_path / "flight.csv").write_text(
        "t,attitude_w,attitude_x,attitude_y,attitude_z,"
        "position_x (m),position_y (m),position_z (m)\n"
        + "".join(f"{t},1,0,0,0,7e6,{7500 * t},0\n" for t in range(5))
    )
    player = {"name": "telemetry", "model": "player", "params": {"file": tmp_path / "flight.csv"}}
    run(player, epoch=EPOCH, out=tmp_path / "flight")
    trimesh.creation.box([1, 1, 1]).export(tmp_path / "cube.stl")
    result = command("view", "flight", "--model", "cube.stl", "--html", "v.html", cwd=tmp_path)
    assert result.stdout.startswith("Wrote v.html"), result.stderr


def test_dask_runs_a_campaign(tmp_path):
    scenario = {
        "duration": 1,
        "step": 1,
        "federates": [toy("a", "Source")],
        "checks": [{"topic": "a/out", "below": 9}],
    }
    vary = {"a.value": {"grid": ["2", "3"]}}
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster:
        address = cluster.scheduler_address
        campaign = cosat.sweep(scenario, vary=vary, scheduler=address, out=tmp_path / "campaign")
    assert campaign.to_pandas()["a/out below 9"].tolist() == pytest.approx([2, 3])
