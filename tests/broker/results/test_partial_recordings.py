"""Runs of a scenario that has the key "record"."""

import json
import re
from base64 import b64decode

import numpy as np
import pytest

import cosat
from bench import PLACEMENTS, command, run, scenario, topic_files, toy

FEDERATES = (
    toy("spike", "Source", value="99.0 if t == 13 else t"),
    toy("ramp", "Source", value="2 * t"),
    toy("order", "Source", value="{3: 1.0, 4: 2.0}.get(t)"),
    toy("mode", "Source", value="{0: 'a', 11: 'b', 14: 'a'}.get(t)", port={"dtype": "str"}),
    toy("fault", "Source", value="t == 12", port={"dtype": "bool"}),
)
CHECKS = [
    {"topic": "spike/out", "below": 50},
    {"topic": "spike/out", "minus": "ramp/out", "percentile": 90, "below": 50},
    {"topic": "ramp/out", "below": 99, "while": {"topic": "mode/out", "equals": "b"}},
    {"topic": "fault/out", "equals": False, "settles_by": 20},
]
RUN_FILES = {"logs", "manifest.json", "report.html", "topics"}


def plots_in(folder, section):
    page = (folder / "report.html").read_text()
    part = page.partition(f"<h2>{section}</h2>")[2].partition("<h2")[0]
    return [json.loads(text) for text in re.findall('application/json">(.*?)</script>', part)]


def test_numbers_are_thinned_and_no_change_of_state_is_lost():
    recording = run(*FEDERATES, duration=25, record={"every": 10})
    assert recording["ramp/out"].t.tolist() == [0, 10, 20, 25]
    assert recording["ramp/out"].values.tolist() == [0, 20, 40, 50]
    assert recording["order/out"].t.tolist() == [4]
    assert recording["mode/out"].values.tolist() == ["a", "b", "a"]
    assert recording["fault/out"].values.tolist() == [t == 12 for t in range(26)]


def test_a_rate_that_is_no_whole_number_of_nanoseconds_keeps_even_spacing():
    recording = run(toy("a", "Source", step="30 Hz"), record={"every": "3 Hz"})
    assert recording["a/out"].t == pytest.approx(np.arange(13) / 3, abs=1e-9)


@pytest.mark.parametrize("record", [[], {"every": 10}, {"topics": "ramp", "every": 10}])
def test_checks_judge_and_plot_every_sample_whatever_is_recorded(tmp_path, record):
    whole = run(*FEDERATES, duration=25, checks=CHECKS, out=tmp_path / "whole")
    part = run(*FEDERATES, duration=25, checks=CHECKS, out=tmp_path / "part", record=record)
    assert (part.checks[0].value, part.checks[0].time) == (99, 13)
    assert part.checks == whole.checks
    assert len(plots_in(tmp_path / "part", "Checks")) == len(CHECKS)
    assert plots_in(tmp_path / "part", "Checks") == plots_in(tmp_path / "whole", "Checks")
    assert {path.name for path in (tmp_path / "part").iterdir()} <= RUN_FILES


def test_placements_and_a_repeat_write_the_same_bits(tmp_path):
    record = [{"topics": ["spike", "order"], "every": 4}, "mode"]
    for placement in PLACEMENTS:
        run(*FEDERATES, duration=25, record=record, placement=placement, out=tmp_path / placement)
    cosat.run(tmp_path / "single", placement="single", out=tmp_path / "again")
    single, *others = (topic_files(tmp_path / name) for name in [*PLACEMENTS, "again"])
    assert others == [single, single]
    assert {name.split("/")[1] for name in single} == {"spike", "order", "mode"}


def test_a_topic_that_was_not_recorded_is_absent_and_the_errors_say_why(tmp_path):
    recording = run(*FEDERATES, checks=CHECKS, record="ramp", out=tmp_path / "run")
    assert list(recording) == list(recording.manifest["topics"]) == ["ramp/out"]
    with pytest.raises(KeyError, match='Only the topics under "record"'):
        recording["spike/out"]
    with pytest.raises(cosat.ScenarioError, match='Only the topics under "record"'):
        recording.to_pandas("spike")
    assert "Not recorded: out." in (tmp_path / "run" / "report.html").read_text()


def test_a_run_that_records_nothing_can_be_exported_and_compared(tmp_path):
    run(*FEDERATES, record=[], out=tmp_path / "none")
    run(*FEDERATES, out=tmp_path / "all")
    assert command("export", "none", "none.csv", cwd=tmp_path).returncode == 0
    compared = command("diff", "none", "all", cwd=tmp_path)
    assert 'differ in "record"' in compared.stdout
    assert "ramp/out: only the second has it" in compared.stdout


@pytest.mark.parametrize(("value", "gaps"), [("t", 0), ("None if 30 < t < 80 else t", 1)])
def test_a_plot_of_a_thinned_topic_is_broken_only_where_it_was_silent(tmp_path, value, gaps):
    run(toy("a", "Source", value=value), duration=101, record={"every": 10}, out=tmp_path)
    (plot,) = plots_in(tmp_path, "Topics")
    (line,) = plot["lines"].values()
    assert np.isnan(np.frombuffer(b64decode(line["bdata"]), line["dtype"])).sum() == gaps


def test_samples_kept_for_checks_go_after_a_failure_and_on_overwriting(tmp_path):
    checks = [{"topic": "a/out", "below": 1}]
    with pytest.raises(cosat.RunError) as failure:
        run(
            toy("a", "Source", value="1 / (3 - t)"),
            checks=checks,
            record={"every": 9},
            out=tmp_path,
        )
    assert failure.value.recording["a/out"].t.tolist() == [0, 2]
    assert {path.name for path in tmp_path.iterdir()} == RUN_FILES

    left_by_a_killed_run = tmp_path / ".checked" / "topics" / "a" / "out.npy"
    left_by_a_killed_run.parent.mkdir(parents=True)
    left_by_a_killed_run.write_bytes((tmp_path / "topics" / "a" / "out.npy").read_bytes())
    again = scenario(toy("a", "Source"), checks=checks)
    assert cosat.run(again, placement="single", out=tmp_path, overwrite=True).checks[0].value == 4
