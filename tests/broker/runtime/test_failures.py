import os
import signal
import subprocess
import time

import pytest

import cosat
from bench import (
    COSAT,
    PLACEMENTS,
    ending,
    is_alive,
    run,
    save,
    scenario,
    steps_in,
    toy,
    wait_until,
)


def fail(tmp_path, placement, **params):
    """Run "bad" in a loop with "good", and return the failure."""
    with pytest.raises(cosat.RunError) as failure:
        run(
            toy("good", "Actor", {"in": "bad/out"}, traces=tmp_path),
            toy("bad", "Actor", {"in": "good/out"}, traces=tmp_path, **params),
            placement=placement,
            out=tmp_path / "out",
        )
    return failure.value


def survivors(folder):
    pids = [int(file.read_text()) for file in folder.glob("*.pid")]
    assert pids
    return [pid for pid in pids if pid != os.getpid() and is_alive(pid)]


def finalized(folder):
    return sorted(file.stem for file in folder.glob("*.finalized"))


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_an_exception_names_the_federate_and_the_time_and_keeps_the_recording(tmp_path, placement):
    error = fail(tmp_path, placement, do="1 / 0")
    assert str(error).startswith('Federate "bad" failed at t = 2 s: step() raised ZeroDivision')
    assert 'toys.py", line' in str(error)
    assert "member.py" not in str(error)
    assert str(error) in (tmp_path / "out" / "logs" / "bad.log").read_text()
    for recording in (error.recording, cosat.load(tmp_path / "out")):
        assert recording["bad/out"].t.tolist() == [0, 1, 2]
        assert (recording.complete, recording.passed) == (False, False)
        assert recording.manifest["status"] == "failed"
    assert finalized(tmp_path) == ["bad", "good"]
    assert survivors(tmp_path) == []


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize(
    ("when", "do", "time", "expected"),
    [
        ("initialize", "raise OSError('no port')", 0, "initialize() raised OSError"),
        ("finalize", "raise OSError('no port')", 4, "finalize() raised OSError"),
        (2, "sys.exit(0)", 2, "step() raised SystemExit"),
        (2, "self.result['out'] = np.nan", 2, '"bad/out" for t = 3 s holds NaN'),
        (2, "self.result['out'] = [1, 2]", 2, '"bad/out" for t = 3 s has shape (2,)'),
        (2, "self.result['oot'] = 1", 2, 'not a declared output. Did you mean "out"?'),
        (2, "self.result = 1.0", 2, "returned a float, not a dictionary"),
    ],
)
def test_every_kind_of_fault_in_a_model_is_reported(tmp_path, placement, when, do, time, expected):
    error = fail(tmp_path, placement, when=when, do=do)
    assert (error.federate, error.time) == ("bad", time)
    assert expected in str(error)
    assert finalized(tmp_path) == ["bad", "good"]


def test_the_steps_before_a_failure_are_kept_when_many_were_granted_at_once():
    with pytest.raises(cosat.RunError) as failure:
        run(toy("a", "Actor", when=50, do="1 / 0"), placement="processes", duration=1000)
    assert failure.value.recording["a/out"].t.tolist() == list(range(51))


@pytest.mark.parametrize(
    ("do", "expected"),
    [
        ("print('goodbye'); os._exit(7)", "exited with code 7. Its log ends:\ngoodbye"),
        ("os.kill(os.getpid(), 9)", "ended by signal 9"),
        ("input()", "EOFError"),
    ],
)
def test_a_process_that_dies_is_named(tmp_path, do, expected):
    error = fail(tmp_path, "processes", do=do)
    assert (error.federate, error.time) == ("bad", 2)
    assert expected in str(error)
    assert "good" in finalized(tmp_path)
    assert survivors(tmp_path) == []


def test_of_several_in_a_process_that_dies_the_one_at_work_is_named_with_its_time():
    ring = [
        toy(name, "Actor", {"in": f"{other}/out"}, process="p", do="os._exit(7)", when=when)
        for name, other, when in (("a", "c", -1), ("b", "a", 700), ("c", "b", -1))
    ]
    with pytest.raises(cosat.RunError, match='"b" failed at t = 700 s: its process exited'):
        run(*ring, placement="processes", duration=1000)


def test_a_failure_ends_busy_federates_and_whatever_they_started(tmp_path):
    spawn = "self.leave('child.pid', subprocess.Popen(['sleep', '600']).pid); time.sleep(600)"
    when_busy = "while len(list(self.params.traces.glob('*.pid'))) < 4: time.sleep(0.05)\n1 / 0"
    with pytest.raises(cosat.RunError, match='"bad"'):
        run(
            toy("asleep", "Actor", traces=tmp_path, do=spawn),
            toy("deaf", "Actor", traces=tmp_path, when="initialize", do="sum(range(10**13))"),
            toy("bad", "Actor", traces=tmp_path, do=when_busy),
            placement="processes",
        )
    assert finalized(tmp_path) == ["asleep", "bad"]
    wait_until(lambda: not survivors(tmp_path), 10)


def endless(tmp_path):
    pair = [("a", "b/out"), ("b", "a/out")]
    federates = [toy(n, "Actor", {"in": t}, traces=str(tmp_path), pause=0.01) for n, t in pair]
    return save(tmp_path / "s.json", scenario(*federates, duration=10**6))


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_exits_130_and_keeps_its_steps(tmp_path, start, placement, interruption):
    launcher = start("run", endless(tmp_path), "--out", "out", "--placement", placement)
    wait_until(lambda: steps_in(tmp_path / "out") > 3)
    launcher.send_signal(interruption)
    assert "Traceback" not in launcher.communicate(timeout=30)[1]
    assert launcher.returncode == 130
    assert cosat.load(tmp_path / "out").manifest["status"] == "interrupted"
    assert finalized(tmp_path) == ["a", "b"]
    assert survivors(tmp_path) == []


def test_a_killed_launcher_leaves_no_process_and_a_recording_that_opens(tmp_path, start):
    launcher = start("run", endless(tmp_path), "--out", "out")
    wait_until(lambda: steps_in(tmp_path / "out") > 3)
    launcher.kill()
    wait_until(lambda: not survivors(tmp_path), 10)
    assert finalized(tmp_path) == ["a", "b"]
    assert steps_in(tmp_path / "out") > 3
    assert cosat.load(tmp_path / "out").manifest["status"] == "incomplete"


def test_a_frozen_worker_is_named_and_then_ended(tmp_path, start):
    launcher = start("run", endless(tmp_path), "--out", "out", "--grace", 1)
    wait_until(lambda: steps_in(tmp_path / "out") > 3)
    os.kill(int((tmp_path / "b.pid").read_text()), signal.SIGSTOP)
    code, text = ending(launcher)
    assert (code, 'Federate "b" failed at t = ' in text) == (3, True)
    assert survivors(tmp_path) == []


def test_a_suspended_launcher_carries_on_when_it_is_woken(tmp_path, start):
    launcher = start("run", endless(tmp_path), "--out", "out", "--grace", 1, "--duration", 100)
    wait_until(lambda: steps_in(tmp_path / "out") > 3)
    launcher.send_signal(signal.SIGSTOP)
    time.sleep(4)
    launcher.send_signal(signal.SIGCONT)
    assert ending(launcher)[0] == 0
    assert steps_in(tmp_path / "out") == 101


def test_a_step_timeout_ends_a_stuck_federate_but_not_a_slow_start(tmp_path):
    federates = [
        toy("loader", "Actor", traces=tmp_path, when="initialize", do="time.sleep(3)"),
        toy("behind", "Actor", {"in": "stuck/out"}, traces=tmp_path, process="p"),
        toy(
            "stuck",
            "Actor",
            {"in": "loader/out"},
            traces=tmp_path,
            process="p",
            do="time.sleep(999)",
        ),
    ]
    with pytest.raises(cosat.RunError, match=r'"stuck" failed at t = 2 s: step\(\) took over 2 s'):
        cosat.run(scenario(*federates), step_timeout=2)
    assert finalized(tmp_path) == ["behind", "loader", "stuck"]
    assert survivors(tmp_path) == []


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_steps_reach_the_disk_while_the_next_one_is_stuck(tmp_path, start, placement):
    save(tmp_path / "s.json", scenario(toy("b", "Actor", do="time.sleep(999)")))
    launcher = start("run", "s.json", "--out", "out", "--placement", placement)
    wait_until(lambda: steps_in(tmp_path / "out") == 3)
    launcher.kill()
    assert not cosat.load(tmp_path / "out").complete


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_full_disk_exits_3_and_leaves_a_recording_that_opens(tmp_path, placement):
    if subprocess.run(["unshare", "-rm", "true"], capture_output=True, timeout=20).returncode:
        pytest.skip("a small disk needs a mount namespace")
    source = toy("b", "Source", value="np.full(100, t)", port={"shape": [100]})
    save(
        tmp_path / "s.json",
        scenario(toy("a", "Actor", traces=str(tmp_path)), source, duration=10**6),
    )
    script = "mkdir disk; mount -t tmpfs -o size=3m none disk"
    script += '; "$@"; code=$?; cp -r disk/out .; exit $code'
    line = ["unshare", "-rm", "sh", "-c", script, "sh", COSAT, "run", "s.json", "--out", "disk/out"]
    result = subprocess.run(
        [*line, "--placement", placement], cwd=tmp_path, capture_output=True, text=True, timeout=100
    )
    assert (result.returncode, "No space left" in result.stderr) == (3, True)
    assert "Traceback" not in result.stderr
    recording = cosat.load(tmp_path / "out")
    assert not recording.complete
    assert len(recording["b/out"].t) > 2000
    assert recording["b/out"].values[:, 99].tolist() == recording["b/out"].t.tolist()
    assert finalized(tmp_path) == ["a"]
