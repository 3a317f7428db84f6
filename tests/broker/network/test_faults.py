"""Hosts that die, freeze, or lose their network."""

import os
import re
import shutil
import signal
import subprocess
import time

import pytest

import cosat
from bench import command, ending, steps_in
from relay import Relay


def assert_failed_by_b(hosts, broker, survivor):
    code, text = ending(broker)
    recording = cosat.load(hosts.out)
    assert code == 3
    assert f'Federate "b" failed at t = {recording["b/out"].t[-1]:g} s' in text
    assert (recording.complete, recording.manifest["status"]) == (False, "failed")
    code, text = ending(survivor)
    assert (code, 'Federate "b" failed' in text) == (3, True)
    assert (hosts.folder / "a.finalized").exists()


@pytest.mark.parametrize(
    "fate", [signal.SIGKILL, signal.SIGSTOP, signal.SIGINT], ids=lambda s: s.name
)
def test_a_federate_that_is_killed_frozen_or_interrupted_fails_the_run(hosts, fate):
    broker, a, b = hosts.broker(), hosts.federate("a"), hosts.federate("b")
    hosts.wait_for_steps()
    b.send_signal(fate)
    assert_failed_by_b(hosts, broker, a)
    if fate == signal.SIGINT:
        assert ending(b)[0] == 130
        assert (hosts.folder / "b.finalized").exists()


def test_a_federate_that_is_cut_off_fails_the_run_and_exits_too(hosts):
    broker, a = hosts.broker("--grace", 1), hosts.federate("a")
    broker.stderr.readline()
    with Relay(hosts.address) as relay:
        b = hosts.federate("b", via=relay.address)
        hosts.wait_for_steps()
        relay.losing = {"up", "down"}
        assert_failed_by_b(hosts, broker, a)
        code, text = ending(b)
    assert (code, "no contact with the broker" in text) == (3, True)
    assert (hosts.folder / "b.finalized").exists()


@pytest.mark.parametrize(
    "fate", [signal.SIGKILL, signal.SIGSTOP, signal.SIGINT], ids=lambda s: s.name
)
def test_without_their_broker_idle_and_busy_federates_finalize_and_exit(hosts, fate):
    hosts.write(b={"when": 10, "do": "time.sleep(999)"})
    broker, a, b = hosts.broker("--grace", 1), hosts.federate("a"), hosts.federate("b")
    hosts.wait_for_steps(10)
    broker.send_signal(fate)
    assert (ending(a)[0], ending(b)[0]) == (3, 3)
    assert len(list(hosts.folder.glob("*.finalized"))) == 2
    assert not cosat.load(hosts.out).complete
    assert steps_in(hosts.out) == 11
    if fate == signal.SIGINT:
        assert ending(broker)[0] == 130


def test_connections_that_drop_and_return_change_no_bit(hosts):
    hosts.write("Mixer", duration=1500, pause=0.001)
    broker = hosts.broker("--grace", 20)
    broker.stderr.readline()
    with Relay(hosts.address) as relay:
        federates = [hosts.federate(name, via=relay.address) for name in "ab"]
        for ways, seconds in [(["up"], 0.2), (["down"], 0.2), ([], 0), (["up", "down"], 4)]:
            hosts.wait_for_steps(0)
            relay.losing = set(ways)
            time.sleep(seconds)
            assert steps_in(hosts.out) < 1501
            relay.mend()
        assert [ending(process)[0] for process in federates] == [0, 0]
    code, text = ending(broker)
    assert (code, "Lost contact with" in text, "Back in contact with" in text) == (0, True, True)
    hosts.assert_same_as_a_local_run()


@pytest.fixture
def two_machines():
    """Two network namespaces of this test's own, joined by one cable."""
    names = [f"cosat-{os.getpid()}-{side}" for side in ("near", "far")]

    def ip(words):
        return subprocess.run(["ip", *words.split()], capture_output=True, timeout=20).returncode

    if not shutil.which("ip") or ip(f"netns add {names[0]}"):
        pytest.skip("network namespaces need root and iproute2")
    try:
        assert not ip(f"netns add {names[1]}")
        assert not ip(f"-n {names[0]} link add cable type veth peer name cable netns {names[1]}")
        for number, name in enumerate(names, 1):
            for words in (
                f"addr add 10.77.0.{number}/24 dev cable",
                "link set cable up",
                "link set lo up",
            ):
                assert not ip(f"-n {name} {words}")
        near, far = ({"prefix": ("ip", "netns", "exec", name)} for name in names)
        yield near, far, lambda state: ip(f"-n {names[1]} link set cable {state}")
    finally:
        for name in names:
            ip(f"netns delete {name}")


def test_a_run_across_machines_outlives_a_short_partition_and_not_a_long_one(hosts, two_machines):
    near, far, cable = two_machines
    command("keygen", "key", cwd=hosts.folder)
    hosts.address = "tcp://10.77.0.1:5555"

    def start_all(*flags):
        broker = hosts.broker("--key", "key", "--overwrite", *flags, **near)
        return (
            broker,
            hosts.federate("a", "--key", "key", **near),
            hosts.federate("b", "--key", "key", **far),
        )

    hosts.write("Mixer", duration=800, pause=0.001)
    broker, *federates = start_all("--grace", 20)
    hosts.wait_for_steps()
    cable("down")
    while not re.match("Lost contact with b", line := broker.stderr.readline()):
        assert line
    cable("up")
    assert [ending(process)[0] for process in (broker, *federates)] == [0, 0, 0]
    hosts.assert_same_as_a_local_run()

    shutil.rmtree(hosts.out)
    hosts.write()
    broker, a, b = start_all()
    hosts.wait_for_steps()
    cable("down")
    assert_failed_by_b(hosts, broker, a)
    assert ending(b)[0] == 3
