"""What the first release wrote still opens and repeats, and its programs work with today's.

The release is the real commit, which `make test` installs beside the libraries.
"""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import cosat
from bench import (
    ROOT,
    command,
    compiled_toy,
    ending,
    free_address,
    save,
    scenario,
    shipped,
    topic_files,
    toy,
)

COMMIT = "020480e"
FOLDER = ROOT / ".venv" / "release"
RELEASE = os.environ | {"PYTHONPATH": str(FOLDER)}
AS_RELEASED = ("env", f"PYTHONPATH={FOLDER}")
AS_TODAY = ()

# Shares of a topic's largest value. Other noise would show at 1e-5 or more. Guidance takes second
# differences over 0.05 s, which turn 1e-14 rad into 4e-12 of its 3.5e-4 rad/s^2.
ROUNDING = {"detumble": 1e-9, "wheel-pointing": 1e-8}

RUN_SCRIPT = """
import sys
import cosat

source, out, *names = sys.argv[1:]
for name in names:
    cosat.run(source.format(name), out=out.format(name), placement="single")
"""

MIXER_SCRIPT = """
import sys
import numpy as np
import cosat

with cosat.join("script", sys.argv[1], key="released.key") as me:
    state = np.sin(3 * (me.rng.random(2) + me.initial_inputs["in0"]) + me.rng.random(2))
    me.publish({"out": state})
    for t, dt, inputs in me:
        state = np.sin(3 * (state + inputs["in0"]) + dt + me.rng.random(2))
        me.publish({"out": state})
"""

OBSERVER_SCRIPT = """
import json, sys
import cosat

updates = cosat.observe(sys.argv[1], wait=60)
next(updates)
print("following", flush=True)
seen = {}
for update in updates:
    for topic, samples in update.values.items():
        seen.setdefault(topic, []).extend(samples)
print(json.dumps(seen, default=list))
"""


@pytest.fixture(scope="module", autouse=True)
def release():
    if not FOLDER.is_dir():
        line = f"git cat-file -e {COMMIT}"  # through a shell, since git itself may be absent
        if subprocess.run(line, shell=True, cwd=ROOT, capture_output=True, timeout=60).returncode:
            pytest.skip(f"the release, commit {COMMIT}, is not in this checkout's history")
        pytest.skip("the release is not installed: run `make .venv/release`")
    line = [sys.executable, "-c", "import cosat; print(cosat.__file__)"]
    imported = subprocess.check_output(line, env=RELEASE, text=True, timeout=60)
    assert imported.startswith(str(FOLDER))


@pytest.fixture
def released_script(tmp_path):
    """Starts a script that imports the released cosat."""
    started = []

    def start(text, *arguments):
        line = [sys.executable, "-c", text, *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(line, cwd=tmp_path, env=RELEASE, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def succeed(*arguments, **options):
    result = command(*arguments, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def assert_all_succeed(*processes):
    for process in processes:
        code, text = ending(process)
        assert code == 0, text


def test_a_released_run_opens_and_repeats_to_the_bit(tmp_path):
    document = scenario(
        toy("ramp", "Source", value="2 * t", port={"unit": "km"}),
        toy("probe", "Probe", {"in": "ramp/out"}, port={"unit": "m"}),
        toy("noise", "Mixer", step="3 Hz"),
        checks=[{"topic": "ramp/out", "below": "9 km"}],
    )
    save(tmp_path / "s.json", document)
    flags = ["--seed", 7, "--placement", "single"]
    succeed("run", "s.json", "--out", "old", *flags, cwd=tmp_path, env=RELEASE)
    (tmp_path / "s.json").unlink()

    old = cosat.load(tmp_path / "old")
    assert old.passed
    assert old["ramp/out"].unit == "km"
    assert old["ramp/out"].values.tolist() == [0, 2, 4, 6, 8]
    assert old["probe/saw"].values.tolist() == ["2000.0", "4000.0", "6000.0", "8000.0"]

    repeat = succeed("run", "old", "--out", "new", "--placement", "single", cwd=tmp_path)
    assert "It is identical to old." in repeat.stdout
    assert topic_files(tmp_path / "new") == topic_files(tmp_path / "old")


def test_a_released_campaign_resumes_to_the_table_that_the_release_gave(tmp_path):
    document = scenario(
        shipped("mass", f"{ROOT / 'scenarios' / 'masses.py'}:Mass", {"other": "noise/out"}),
        toy("noise", "Source", value="self.rng.random()"),
        duration="10 ms",
        step="1 ms",
        checks=[{"topic": "mass/position", "below": 9}, {"topic": "noise/out", "below": 1}],
        sweep={"cases": 4, "vary": {"mass.position": {"uniform": [1, 2]}}},
    )
    save(tmp_path / "s.json", document)
    succeed("sweep", "s.json", "--out", "old", "--workers", 1, cwd=tmp_path, env=RELEASE)
    table, cases = tmp_path / "old" / "table.csv", tmp_path / "old" / "cases.jsonl"
    released_table = table.read_text()
    table.unlink()
    cases.write_text("".join(cases.read_text().splitlines(keepends=True)[:2]))

    resumed = succeed("sweep", "old", "--workers", 1, cwd=tmp_path)
    assert "Resuming: 2 cases are done." in resumed.stderr
    assert table.read_text() == released_table


def mixed_federation(script):
    """One cycle through both versions, and a text that goes to the release and back."""
    late = {"topic": "fast/out", "delay": 0.75}
    return scenario(
        compiled_toy("fast", "Mixer", {"in0": "old/out", "in1": "lone/out"}, 0.25, inputs=2),
        toy("slow", "Mixer", {"in0": late}, 1.5, inputs=1),
        toy("teller", "Probe", {"in": "slow/out"}, port={"shape": [2]}),
        toy("old", "Mixer", {"in0": "slow/out", "in1": late}, "3 Hz", inputs=2),
        toy("old_echo", "Probe", {"in": "teller/saw"}, port={"dtype": "str"}),
        script,
        compiled_toy("lone", "Mixer", {"in0": {"topic": "script/out", "delay": 2}}, 0.5, inputs=1),
        toy("reader", "Probe", {"in": "old_echo/saw"}, port={"dtype": "str"}),
        duration=60,
        seed=3,
    )


@pytest.mark.parametrize("version", [AS_TODAY, AS_RELEASED], ids=["today's", "released"])
def test_federates_of_both_versions_give_either_broker_the_bits_of_single(
    version, tmp_path, start, released_script
):
    script = {
        "name": "script",
        "inputs": {"in0": {"shape": [2], "default": 0.5}},
        "outputs": {"out": {"shape": [2]}},
        "subscriptions": {"in0": "old/out"},
    }
    save(tmp_path / "s.json", mixed_federation(script))
    succeed("keygen", "released.key", cwd=tmp_path, env=RELEASE)
    address, key = free_address(), ("--key", "released.key")

    def federate(*names, prefix):
        return start("federate", "s.json", *names, "--broker", address, *key, prefix=prefix)

    assert_all_succeed(
        start("broker", "s.json", "--bind", address, "--out", "out", *key, prefix=version),
        federate("fast", "slow", "teller", "reader", prefix=AS_TODAY),
        federate("lone", prefix=AS_TODAY),
        federate("old", "old_echo", prefix=AS_RELEASED),
        released_script(MIXER_SCRIPT, address),
    )
    same_as_a_model = toy("script", "Mixer", {"in0": "old/out"}, inputs=1)
    cosat.run(mixed_federation(same_as_a_model), placement="single", out=tmp_path / "single")
    assert topic_files(tmp_path / "out") == topic_files(tmp_path / "single")


def test_released_observers_follow_a_run_of_today(tmp_path, start, released_script):
    document = scenario(
        compiled_toy("filter", "LowPass", time_constant=10),
        toy("words", "Source", value="f'at {t:g}'", port={"dtype": "str"}),
        duration=20,
    )
    save(tmp_path / "s.json", document)
    address = free_address()
    broker = start("broker", "s.json", "--bind", address, "--out", "out")
    watcher = start("watch", address, "--wait", 60, prefix=AS_RELEASED)
    observer = released_script(OBSERVER_SCRIPT, address)
    assert "waiting for filter, words" in watcher.stdout.readline()
    assert observer.stdout.readline() == "following\n"
    assert_all_succeed(start("federate", "s.json", "filter", "words", "--broker", address), broker)

    code, text = ending(observer)
    assert code == 0, text
    seen = json.loads(text)
    assert seen["words/out"] == [[t, f"at {t}"] for t in range(21)]
    times, smooth = np.transpose(seen["filter/smooth"])
    assert times.tolist() == list(range(1, 21))
    assert smooth == pytest.approx(1 - np.exp(-times / 10), rel=1e-13)

    code, text = ending(watcher)
    assert code == 0, text
    assert " ".join(text.split()).endswith(
        f"filter done, at 20 s filter/smooth {1 - np.exp(-2):.5g} m "
        "words done, at 20 s words/out 'at 20' The run completed."
    )


@pytest.fixture(scope="module")
def short_runs(tmp_path_factory):
    """Each scenario run by the release, and repeated today. Each version starts Java only once."""
    folder = tmp_path_factory.mktemp("short")
    for name in ROUNDING:
        save(folder / f"{name}.json", {"extends": name, "duration": 120, "checks": []})
    for source, out, environment in (("{}.json", "old/{}", RELEASE), ("old/{}", "new/{}", None)):
        line = [sys.executable, "-c", RUN_SCRIPT, source, out, *ROUNDING]
        subprocess.run(line, cwd=folder, env=environment, check=True, timeout=200)
    return folder


@pytest.mark.parametrize("name", ROUNDING)
def test_a_released_run_of_the_shipped_models_repeats_within_rounding(name, short_runs):
    old, new = cosat.load(short_runs / "old" / name), cosat.load(short_runs / "new" / name)
    assert list(new) == list(old)
    for topic in old:
        expected, found = old[topic].values, new[topic].values
        assert new[topic].t.tolist() == old[topic].t.tolist(), topic
        if expected.dtype.kind == "f":
            allowed = ROUNDING[name] * np.nanmax(abs(expected), initial=0)
            np.testing.assert_allclose(found, expected, rtol=0, atol=allowed, err_msg=topic)
        else:
            assert found.tolist() == expected.tolist(), topic
