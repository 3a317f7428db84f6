import re
import time

import pytest

import cosat
from bench import PLACEMENTS, command, save, scenario, topic_files, toy
from cosat.scenario.dry_run import dry_run
from cosat.scenario.sources import Overrides
from cosat.schedule.pacing import PacedScheduler

LOOP = [toy("a", "Actor", {"in": "b/out"}), toy("b", "Actor", {"in": "a/out"})]


def pace(federates, cost=lambda name, end: 0, factor=1, strict=False, lag=0.0, **keys):
    """Drive a run on a made-up clock. Returns when each step was released, and the tally."""
    plan, now, released = dry_run(scenario(*federates, **keys), Overrides()).plan, [100.0], []
    scheduler = PacedScheduler(plan, factor, strict, lambda: now[0])
    while (grants := scheduler.grants()) or not scheduler.is_over():
        for place, _, ((_, end, _),) in grants:
            name = plan.federates[place].name
            released += [(name, end / 1e9, round(now[0] - 100, 6))] * bool(end)
            now[0] += cost(name, end / 1e9)
            scheduler.complete(place, [None, None])
        if not grants:
            now[0] += scheduler.until_release() + lag
    return released, scheduler.punctuality.summary() | {"took": now[0] - 100}


def test_jacobi_steps_are_released_at_their_start_and_the_run_lasts_its_duration():
    released, tally = pace(LOOP, mode="jacobi", factor=2, duration=2)
    assert released == [("a", 1, 0), ("b", 1, 0), ("a", 2, 0.5), ("b", 2, 0.5)]
    assert (tally["took"], tally["overruns"]) == (1, {})


def test_a_step_that_sees_its_own_end_is_not_released_before_then():
    released, _ = pace(LOOP, duration=2)
    assert released == [("a", 1, 0), ("b", 1, 1), ("a", 2, 1), ("b", 2, 2)]


def test_a_source_does_not_run_ahead_of_the_clock():
    assert pace([toy("a", "Actor")])[0] == [("a", k + 1, k) for k in range(4)]


def test_late_wake_ups_are_jitter_and_never_add_up():
    released, tally = pace(LOOP, mode="jacobi", lag=0.01, duration=1000)
    assert released[-1] == ("b", 1000, 999.01)
    assert (tally["worst_jitter"], tally["overruns"]) == (pytest.approx(0.01), {})


def test_a_slow_step_is_one_overrun_and_the_run_catches_up():
    released, tally = pace([toy("a", "Actor")], lambda _, end: 1.25 * (end == 2))
    assert [moment for _, _, moment in released] == [0, 1, 2.25, 3]
    assert (tally["overruns"], tally["worst_overrun"]) == ({"a": 1}, 0.25)


def test_a_slow_federate_is_late_when_a_faster_one_has_to_wait_for_it():
    federates = [LOOP[0] | {"step": 0.1}, LOOP[1]]
    assert pace(federates, lambda name, end: 0.05 * (name == "b" and end == 2))[1]["overruns"] == {}
    with pytest.raises(cosat.RunError, match='"b" failed at t = 1 s: its step ended 400 ms late'):
        pace(federates, lambda name, end: 0.5 * (name == "b" and end == 2), strict=True)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_real_time_is_never_early_and_changes_no_bit(tmp_path, placement):
    clock = toy("clock", "Source", value="__import__('time').monotonic()")
    mixer = toy("m", "Mixer", {"in0": "m/out"}, inputs=1)
    recording = cosat.run(
        scenario(clock, mixer), placement=placement, real_time=4, out=tmp_path / "paced"
    )
    moments = recording["clock/out"].values
    assert all(moments[1:] - moments[0] >= [0, 0.25, 0.5, 0.75])
    assert time.monotonic() - moments[0] >= 1
    cosat.run(scenario(mixer), placement="single", out=tmp_path / "free")
    assert topic_files(tmp_path / "paced").items() >= topic_files(tmp_path / "free").items()


def test_overruns_are_in_the_summary_and_can_fail_the_run(tmp_path):
    save(tmp_path / "s.json", scenario(toy("a", "Actor", pause=0.1), step=0.05, duration=0.2))
    result = command("run", "--real-time", "s.json", cwd=tmp_path)
    assert result.returncode == 0
    assert re.search(r"Real time x1: 4 overruns in 4 steps; jitter .* ms", result.stdout)
    result = command("run", "s.json", "--real-time", "2", "--fail-on-overrun", cwd=tmp_path)
    assert (result.returncode, '"a" failed at t = 0 s' in result.stderr) == (3, True)
