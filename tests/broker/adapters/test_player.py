import pytest

import cosat
from bench import EPOCH, PLACEMENTS, problems, run, scenario, shipped, topic_files, toy


def play(tmp_path, text, step=1, **params):
    (tmp_path / "t.csv").write_text(text)
    return shipped("p", "player", step=step, file=str(tmp_path / "t.csv"), **params)


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
def test_a_federate_alone_with_a_player_repeats_what_it_did_in_the_loop(mode, placement, tmp_path):
    words = toy("words", "Source", value="f'é{t}' if t != 2 else None", port={"dtype": "str"})
    plant = toy("plant", "Mixer", {"in0": "law/out"}, "3 Hz", inputs=1)
    law = toy("law", "Mixer", {"in0": "plant/out"}, "2 Hz", inputs=1)
    run(words, plant, law, mode=mode, out=tmp_path / "loop")
    players = [
        shipped(name, "player", step=step, file=str(tmp_path / "loop"))
        for name, step in (("words", 1), ("plant", "3 Hz"))
    ]
    alone = run(*players, law, mode=mode, placement=placement, out=tmp_path / "alone")
    assert topic_files(tmp_path / "alone") == topic_files(tmp_path / "loop")
    assert alone.warnings == []


def test_a_recording_is_lined_up_by_its_epoch(tmp_path):
    run(toy("a", "Source"), epoch=EPOCH, out=tmp_path / "first")
    player = shipped("p", "player", file=str(tmp_path / "first"), outputs={"y": {"topic": "a/out"}})
    assert run(player, epoch="2026-03-29T04:00:03Z")["p/y"].values.tolist() == [3, 4]


def test_a_header_gives_the_ports_and_an_empty_cell_publishes_nothing(tmp_path):
    text = "mode,B_x (nT),B_y (nT),B_z (nT),lit,Time (ms)\nidle,1,2,3,true,0\n,,,,false,1000\n"
    probe = toy("q", "Probe", {"in": "p/B"}, port={"shape": [3], "unit": "uT"})
    recording = run(play(tmp_path, text), probe, duration=1)
    assert (recording["p/B"].t.tolist(), recording["p/B"].unit) == ([0], "nT")
    assert eval(recording["q/saw"].values[0]) == pytest.approx([0.001, 0.002, 0.003])
    assert recording["p/lit"].values.tolist() == [True, False]
    assert recording["p/mode"].values.tolist() == ["idle"]


def test_outputs_pick_columns_and_dates_count_from_the_epoch(tmp_path):
    text = "2026-03-29 03:59:00,1,2\n2026-03-29 04:00:01.5,3,4\n2026-03-29 04:00:02,5,6\n"
    outputs = {"v": {"columns": [3, 2], "unit": "m", "frame": "body"}}
    recording = run(play(tmp_path, text, outputs=outputs), epoch=EPOCH)
    played = recording["p/v"]
    assert (played.t.tolist(), played.values.tolist()) == ([0, 2], [[2, 1], [6, 5]])
    assert (played.frame, "between its steps" in recording.warnings[0]) == ("body", True)


@pytest.mark.parametrize(
    ("text", "params", "complaint"),
    [
        ("t,a\n0,1\n2,1\n1,1\n", {}, 'line 4, column 1 ("t"): the time goes backwards'),
        ("t,a[0],a[1]\n0,1,2\n1,,2\n", {}, 'line 3, column 2 ("a[0]"): it is empty'),
        ("t,a\n0,1.5\n", {"outputs": {"a": {"dtype": "int"}}}, "not a whole number"),
        ("t,rate\n0,1\n", {"outputs": {"a": {"columns": "rote"}}}, 'Did you mean "rate"?'),
        ("t,a (km)\n0,1\n", {"outputs": {"a": {"dtype": "int", "unit": "m"}}}, "not converted"),
        ("0,1\n", {}, "no header"),
        ("a,b\n0,1\n", {}, "say which column holds the time"),
        ("t,a\n0,21,000\n1,950\n2,940\n", {}, "line 2, column 3: the other rows end at column 2"),
        ("PK\x03\x04", {}, "is a workbook"),
        ("t,a\n2026-03-29T04:00:00,1\n", {}, 'needs an "epoch"'),
    ],
)
def test_a_bad_table_is_refused_before_the_run(text, params, complaint, tmp_path):
    assert complaint in problems(scenario(play(tmp_path, text, **params)))


def test_a_recording_without_the_federate_says_which_it_has(tmp_path):
    cosat.run(scenario(toy("gyro", "Source")), placement="single", out=tmp_path)
    assert 'Did you mean "gyro"?' in problems(
        scenario(shipped("giro", "player", file=str(tmp_path)))
    )


@pytest.mark.parametrize(
    "text",
    [
        ",time_s,a\n0,0,5\n1,2,6\n",
        "Sample,Elapsed Time (s),T,a\n0,0,290,5\n1,2,291,6\n",
        "time_ms,a\n0,5\n2000,6\n",
        "#,time,a\n1,0,5\n2,2,6\n",
        "time,a\nms,dps\n0,5\n2000,6\n",
        "UTCG,a\n29 Mar 2026 04:00:00.000,5\n29 Mar 2026 04:00:02.000,6\n",
    ],
)
def test_the_time_is_found_in_tables_as_tools_write_them(text, tmp_path):
    played = run(play(tmp_path, text), epoch=EPOCH)["p/a"]
    assert (played.t.tolist(), played.values.tolist()) == ([0, 2], [5, 6])


def test_a_quaternion_is_gathered_scalar_first_and_a_unit_converts(tmp_path):
    outputs = {"q": {}, "b": {"unit": "m"}}
    recording = run(play(tmp_path, "t,q_x,q_y,q_z,q_w,b (km)\n0,1,2,3,4,5\n", outputs=outputs))
    assert (recording["p/q"].values.tolist(), recording["p/b"].values) == ([[4, 1, 2, 3]], [5000])


def test_a_run_never_overwrites_the_recording_that_it_plays(tmp_path):
    run(toy("a", "Source"), out=tmp_path)
    document = scenario(shipped("a", "player", file=str(tmp_path)))
    assert "is what this run reads" in problems(document, out=tmp_path, overwrite=True)
    assert len(cosat.load(tmp_path)["a/out"].t) == 5


BEFORE_LEAP = "2016-12-31T23:59:58Z"


@pytest.mark.parametrize(
    ("title", "dates"),
    [
        ("time", ["2016-12-31T23:59:59", "2016-12-31T23:59:60", "2017-01-01T00:00:00"]),
        ("gps_time", ["2016-366T23:59:59Z", "2016-366T23:59:60Z", "2017-001T00:00:00Z"]),
        ("time (TAI)", ["2017-01-01T00:00:35", "2017-01-01T00:00:36", "2017-01-01T00:00:37"]),
        ("GPS time", ["2017-01-01T00:00:16", "2017-01-01T00:00:17", "2017-01-01T00:00:18"]),
    ],
)
def test_the_rows_of_a_table_are_a_second_apart_across_a_leap_second(title, dates, tmp_path):
    text = f"{title},a\n" + "".join(f"{date},1\n" for date in dates)
    assert run(play(tmp_path, text), epoch=BEFORE_LEAP)["p/a"].t.tolist() == [1, 2, 3]


def test_a_recording_is_lined_up_across_a_leap_second(tmp_path):
    run(toy("a", "Source"), epoch=BEFORE_LEAP, out=tmp_path)
    player = shipped("a", "player", file=str(tmp_path))
    assert run(player, epoch="2017-01-01T00:00:00Z")["a/out"].values.tolist() == [3, 4]


@pytest.mark.parametrize(
    "date", ["2026-366T00:00:10", "2026-02-29T00:00:10", "2026-12-31T23:59:60"]
)
def test_a_row_at_a_moment_that_does_not_exist_is_refused(date, tmp_path):
    assert date in problems(scenario(play(tmp_path, f"t,a\n{date},1\n"), epoch=EPOCH))
