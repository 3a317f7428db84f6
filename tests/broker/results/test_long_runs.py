"""The results of a long run take no more memory than those of a short one."""

import resource
import shutil
import tracemalloc

import numpy as np
import psutil

import cosat
from bench import run, scenario, toy
from cosat.results import folder as run_folder
from cosat.results import snapshot
from cosat.results.plots import Plots
from cosat.results.topic_writer import TopicWriter
from cosat.results.verdicts import judge
from cosat.scenario.dry_run import dry_run
from cosat.scenario.sources import Overrides

FEDERATES = (
    toy("ramp", "Source"),
    toy("odd", "Source", port={"dtype": "bool"}),
    toy("mode", "Source", port={"dtype": "str"}),
)
CHECKS = [
    {"topic": "ramp/out", "percentile": 25, "below": 1},
    {"topic": "ramp/out", "statistic": "mean", "below": 1, "while": "odd/out"},
    {"topic": "odd/out", "equals": True, "while": {"topic": "mode/out", "equals": "on"}},
]


def record(folder, steps):
    """Steps of 1 ns. The ramp is the stamp, and the mode is "on" at every fourth."""
    ready = dry_run(
        scenario(*FEDERATES, step="1 ns", duration=f"{steps} ns", checks=CHECKS), Overrides()
    )
    writer = TopicWriter(folder, ready.plan)
    for stamps in np.array_split(np.arange(steps + 1), 20):
        writer.record(0, np.rec.fromarrays([stamps, stamps.astype(float)]).tobytes())
        writer.record(1, np.rec.fromarrays([stamps, stamps % 2 == 1]).tobytes())
        writer.record(2, [(t, b"off" if t % 4 else b"on") for t in stamps.tolist()])
    writer.flush()
    topics = {"topics": run_folder.describe_topics(ready.plan)}
    run_folder.write_manifest(folder, run_folder.new_manifest(ready, "single") | topics)
    return ready.plan


def with_peak(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peak_of_checks(folder, steps):
    plan = record(folder, steps)
    plots = Plots(folder, plan)
    results, peak = with_peak(lambda: [(judge(c, folder), plots.of_check(c)) for c in plan.checks])
    quartile, mean, flag = (verdict for verdict, _ in results)
    assert (quartile.value, mean.value) == (steps / 4, steps / 2)
    assert (flag.passed, flag.samples) == (False, steps // 4 + 1)
    return peak


def test_checks_and_their_plots_need_no_more_memory_for_a_longer_run(tmp_path):
    """Keeping one number for each sample would take 16 MB more."""
    short = peak_of_checks(tmp_path / "short", 500_000)
    assert peak_of_checks(tmp_path / "long", 2_500_000) < short + 4e6


def test_loading_reads_no_large_topic_and_outlives_the_folder(tmp_path):
    record(tmp_path / "run", 500_000)
    recording, peak = with_peak(lambda: cosat.load(tmp_path / "run"))
    shutil.rmtree(tmp_path / "run")
    assert peak < 1e6
    assert np.array_equal(recording["ramp/out"].values, np.arange(500_001))
    assert recording["mode/out"].values[-2:].tolist() == ["off", "on"]


def test_many_recordings_do_not_use_up_the_open_files(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot, "MIN_MAPPED_BYTES", 1)
    allowed_files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    monkeypatch.setattr(snapshot, "SPARE_FILES", allowed_files - 5)
    run(toy("a", "Source"), out=tmp_path)
    before = psutil.Process().num_fds()
    recordings = [cosat.load(tmp_path) for _ in range(20)]
    assert psutil.Process().num_fds() <= before + 5
    assert all(recording["a/out"].values.tolist() == [0, 1, 2, 3, 4] for recording in recordings)
