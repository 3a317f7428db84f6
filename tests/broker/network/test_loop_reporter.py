"""Hosts that step their federates in a loop of their own, with "advance" and "progress"."""

import os
import threading
import time
from unittest.mock import Mock

import msgpack
import numpy as np
import pytest

import cosat
from bench import compiled_toy, ending, save, scenario, shipped, steps_in, toy, wait_until
from cosat.network.loop_reporter import REPORT_INTERVAL, LoopReporter
from cosat.network.unix_datagrams import MAX_SIZE, PEER_SIZE, Datagrams
from cosat.network.wire import MAX_MESSAGE
from cosat.runtime.loop.loop import TIME_SLICE
from relay import Relay

SEVERAL = ["a1", "a2", "a3", "a4", "teller"]

SUMS = """
import cosat

class Sum(cosat.Federate):
    inputs = {"in": cosat.Port((3_000_000,))}
    outputs = {"out": cosat.Port()}

    def step(self, t, dt, inputs):
        return {"out": inputs["in"].sum()}
"""


def write(hosts, *federates, **keys):
    hosts.scenario = scenario(*federates, **keys)
    save(hosts.folder / "s.json", hosts.scenario)


def write_ring(hosts, duration, **outsider):
    """SEVERAL, compiled and Python, in a cycle with "b". Of their topics it reads only one."""
    write(
        hosts,
        compiled_toy("a1", "Mixer", {"in0": "b/out"}, inputs=1),
        toy("a2", "Mixer", {"in0": "a1/out"}, inputs=1),
        compiled_toy("a3", "Mixer", {"in0": "a2/out", "in1": "a4/out"}, step=0.25, inputs=2),
        compiled_toy("a4", "Mixer", {"in0": "a3/out"}, inputs=1),
        toy("teller", "Probe", {"in": "a4/out"}, port={"shape": [2]}),
        toy("b", "Mixer", {"in0": "a4/out"}, inputs=1, **outsider),
        duration=duration,
    )


def count(kind, relay):
    """How many messages of a kind have reached the relay."""
    return relay.heard.count(msgpack.packb(kind))


def assert_all_succeed(*processes):
    for process in processes:
        code, text = ending(process)
        assert code == 0, text


@pytest.mark.parametrize("outside_step", [1, 10])
def test_a_whole_process_makes_one_round_trip_for_each_step_outside_it(hosts, outside_step):
    outside_steps = 400
    write_ring(hosts, outside_steps * outside_step, step=outside_step)
    broker, outsider = hosts.broker(), hosts.federate("b")
    with Relay(hosts.address) as relay:
        several = hosts.federate(*SEVERAL, via=relay.address)
        wait_until(lambda: count("start", relay))
        began = time.monotonic() - 1  # it may have started a moment before that was seen
        assert_all_succeed(several, outsider, broker)
        seconds = time.monotonic() - began
    hosts.assert_same_as_a_local_run()

    # The clock adds a trip when a time slice ends, and a report when one is due.
    trips = 1 + outside_steps
    advances = count("advance", relay)
    assert trips <= advances <= trips + seconds / TIME_SLICE
    assert advances <= count("progress", relay) <= advances + 1 + seconds / REPORT_INTERVAL
    assert count("grant", relay) == 0


def test_a_host_of_several_whose_connection_drops_and_returns_changes_no_bit(hosts):
    write_ring(hosts, 1500, pause=0.001)
    broker, outsider = hosts.broker("--grace", 20), hosts.federate("b")
    with Relay(hosts.address) as relay:
        several = hosts.federate(*SEVERAL, via=relay.address)
        for ways in (["up"], ["down"], ["up", "down"], []):
            before = count("advance", relay)
            wait_until(lambda before=before: count("advance", relay) > before + 5)
            relay.losing = set(ways)
            time.sleep(5 * REPORT_INTERVAL if ways else 0)  # so that a bulk report goes out too
            relay.mend()
        assert_all_succeed(several, outsider, broker)
    assert count("resume", relay) >= 4
    hosts.assert_same_as_a_local_run()


def test_outputs_of_one_process_that_no_one_message_holds_all_arrive(tmp_path):
    size = 3_000_000
    assert 3 * 8 * size > MAX_MESSAGE
    (tmp_path / "sums.py").write_text(SUMS)
    offsets, model = (10, 20, 30), f"{tmp_path / 'sums.py'}:Sum"
    large = {"process": "sources", "port": {"shape": [size]}}
    document = scenario(
        *(toy(f"x{k}", "Source", value=f"np.full({size}, t + {k})", **large) for k in offsets),
        *(shipped(f"sum{k}", model, {"in": f"x{k}/out"}) | {"process": "sums"} for k in offsets),
        duration=2,
        record=["sum*/out"],
    )
    recording = cosat.run(document, placement="processes")
    for k in offsets:
        assert recording[f"sum{k}/out"].values.tolist() == [size * (1 + k), size * (2 + k)]


def test_a_report_that_is_too_large_goes_in_parts_with_the_counts_last():
    """Whether a real loop gathers so much for one report depends on the clock. This one does."""
    record_size = 8 + 20 * 2**20
    samples = {
        "a/large": b"".join(bytes([k]) * record_size for k in range(5)),
        "a/small": bytes(16),
        "b/text": [[stamp, bytes([stamp]) * 30 * 2**20] for stamp in range(3)],
    }
    loop = Mock(is_full=True)
    loop.take.side_effect = [samples, {}]
    loop.step_counts.return_value = [5, 3]
    loop.record_size = {"a/large": record_size, "a/small": 16}.get
    sent = []

    def send(message, may_overtake):
        fits = len(msgpack.packb(message)) <= MAX_MESSAGE
        if fits:
            sent.append(message)
        return fits

    LoopReporter(loop, [], send, threading.Lock()).serve(["advance", 0, 0, [4, 2], {}, {}])

    assert [message[1] for message in sent] == list(range(len(sent)))
    assert [message[2] for message in sent] == [None] * (len(sent) - 1) + [[5, 3]]
    parts = {topic: [m[4][topic] for m in sent if topic in m[4]] for topic in samples}
    assert all(len(part) % record_size == 0 for part in parts["a/large"])
    joined = {
        "a/large": b"".join(parts["a/large"]),
        "a/small": b"".join(parts["a/small"]),
        "b/text": [sample for part in parts["b/text"] for sample in part],
    }
    assert [topic for topic in samples if joined[topic] != samples[topic]] == []


def test_an_observer_of_a_fast_run_gets_the_newest_values_and_counts_the_rest(hosts):
    steps, time_constant = 500_000, 100_000
    write(hosts, compiled_toy("a", "LowPass", time_constant=time_constant), duration=steps)
    broker = hosts.broker()
    observer = cosat.observe(hosts.address, wait=60)
    next(observer)
    federate = hosts.federate("a")
    wait_until(lambda: steps_in(hosts.out, "a/smooth") > 5000)  # while the observer reads nothing
    updates = [update for update in observer if "a/smooth" in update.values]
    assert_all_succeed(federate, broker)

    accounted_for = 0
    for update in updates:
        accounted_for += update.skipped.get("a/smooth", 0)
        times, smooth = np.transpose(update.values["a/smooth"])
        assert times.tolist() == list(range(accounted_for + 1, accounted_for + 1 + len(times)))
        assert smooth == pytest.approx(-np.expm1(-times / time_constant), rel=1e-9)
        accounted_for += len(times)
    assert accounted_for == steps
    assert updates[0].skipped["a/smooth"] > 4000
    assert len(updates[0].values["a/smooth"]) == 1000


def test_a_datagram_goes_whole_and_in_order_or_is_refused():
    name = f"cosat-test-{os.getpid()}"
    broker, client = Datagrams(name, is_broker=True), Datagrams(name, is_broker=False)
    peer, sent = b"c" * PEER_SIZE, []
    with broker.socket, client.socket:
        assert not client.send(peer + bytes(MAX_SIZE))
        while client.send(peer + str(len(sent)).encode()):  # until the broker's queue is full
            sent.append(str(len(sent)).encode())
        received = broker.waiting()
        assert [(sender, data) for sender, data, _ in received] == [(peer, data) for data in sent]
        assert broker.send(b"answer", received[0][2])
        assert client.receive() == b"answer"
