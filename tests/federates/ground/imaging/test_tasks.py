import pytest

import cosat
from cosat_adcs.ground.imaging.tasks import read_tasks


def test_tasks_around_a_leap_second_start_a_second_apart(tmp_path):
    starts = ["2016-12-31T23:59:59.5", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5"]
    rows = [f"task {k},trace,{start},10,45,30" for k, start in enumerate(starts)]
    file = tmp_path / "tasks.csv"
    file.write_text("\n".join(["name,kind,start,duration,latitude,longitude", *rows]))
    epoch = cosat.read_date("2016-12-31T23:59:50")
    assert [task.start_after(epoch) for task in read_tasks(file, pytest.fail)] == [9.5, 10.5, 11.5]
