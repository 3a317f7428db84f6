"""The broker's state machine, with no socket and a clock that the test turns."""

import copy
import random
import struct

import msgpack
import pytest

from bench import scenario
from cosat.network import wire
from cosat.network.coordinator import Coordinator
from cosat.network.registry import Reservation
from cosat.network.settings import Settings
from cosat.scenario.reader import read_scenario
from cosat.scenario.sources import Overrides
from cosat.schedule.scheduler import Scheduler

PORTS = {
    "inputs": {"x": {"unit": "m", "shape": [], "default": bytes(8), "max_age": 9, "frame": "f"}},
    "outputs": {"x": {"unit": "km", "dtype": "float"}, "note": {"dtype": "str"}},
}
JUNK = [
    None,
    True,
    -1,
    0,
    1,
    2**63,
    0.5,
    float("nan"),
    "",
    "a",
    "m^9^9^9",
    b"",
    bytes(8),
    [],
    [[]],
    {},
]
JUNK += [{"a": None}, [2**40] * 9, msgpack.ExtType(1, b"x"), msgpack.Timestamp(0), "x" * 5000]


def one_step(name, number):
    """The report of a loop that takes one step for each grant."""
    stamp = number * 10**9
    samples = {f"{name}/x": struct.pack("<qd", stamp, stamp), f"{name}/note": [[stamp, b"ok"]]}
    return ["progress", number, [number + 1], None, samples]


class Bench:
    """Two hosts that behave, to which a test adds what does not."""

    def __init__(self, looped=""):
        """`looped` names the hosts that offer a stepping loop."""
        entries = [{"name": n, "subscriptions": {"x": f"{other}/x"}} for n, other in ("ab", "ba")]
        read = read_scenario(scenario(*entries, duration=5), Overrides())
        self.notice = self.warn = self.profile = self.tick = lambda *_: None
        self.coordinator = Coordinator(read, Settings(), Reservation(), self, self.send)
        self.pending = [(n.encode(), ["hello", 1, {"federates": {n: PORTS}}]) for n in "ab"]
        for peer, hello in self.pending:
            if peer.decode() in looped:
                hello[2]["loop"] = {peer.decode(): True}
        self.recorded, self.unreachable = [], set()

    def begin(self, plan, loops):
        return Scheduler(plan, loops)

    def record(self, topic, block):
        if isinstance(block, bytes):
            self.recorded += [(stamp, topic, x) for stamp, x in struct.iter_unpack("<q8s", block)]

    def send(self, peer, message):
        kind, *rest = msgpack.unpackb(msgpack.packb(message))
        if peer in (b"a", b"b") and kind == "grant":
            results = [[struct.pack("<d", end), b"ok"] for _, end, _ in rest[2]]
            self.pending.append((peer, ["outputs", rest[0], rest[1], results]))
        elif peer in (b"a", b"b") and kind == "advance":
            self.pending.append((peer, one_step(peer.decode(), number=rest[0])))
        elif peer in (b"a", b"b") and kind == "stop":
            self.pending.append((peer, ["done"]))
        return peer not in self.unreachable

    def deliver(self):
        peer, message = self.pending.pop(0)
        self.coordinator.receive(peer, msgpack.packb(message))


def mangled(message, rng):
    message, spots = copy.deepcopy(message), []

    def walk(node):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            spots.append((node, key))
            if isinstance(node[key], list | dict):
                walk(node[key])

    walk(message)
    node, key = rng.choice(spots)
    if rng.random() < 0.2:
        del node[key]
    elif isinstance(node, dict) and rng.random() < 0.2:
        node[rng.choice([b"a", "", "../x", "X"])] = node.pop(key)
    else:
        node[key] = rng.choice(JUNK)
    data = bytearray(msgpack.packb(message))
    if rng.random() < 0.2:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


OTHERS = [
    ["observe", 1, {"patterns": ["*", "a/[x"], "token": ""}],
    ["hello", 1, {"federates": {"c": PORTS}, "scenario": {"x": "y"}, "token": "t"}],
    ["warning", "a", "text"],
    ["failed", "a", 1.0, "text"],
    ["outputs", 0, 1, [[bytes(8), None]]],
    ["progress", 1, [2], 0, {"a/x": bytes(16), "b/note": [[0, b"no"]]}],
    ["resume", 0],
    ["profile", "a", 0.0, 1.0, 2.0],
]


def test_the_decoder_gives_a_message_or_says_malformed():
    rng, refused = random.Random(0), 0
    bombs = [
        b"\x91" * 100_000,
        b"\xdd\xff\xff\xff\xff",
        b"\xdf\xff\xff\xff\xff",
        b"\x92\xa1x\x81\x90\x00",
    ]
    for data in [*bombs, *(rng.randbytes(rng.randrange(12)) for _ in range(20_000))]:
        try:
            assert isinstance(wire.unpack(b"\x92\xa1k" * rng.randrange(2) + data)[0], str)
        except wire.Malformed:
            refused += 1
    assert 10_000 < refused < 20_004


@pytest.mark.parametrize("seed", range(4))
def test_nothing_that_a_stranger_sends_changes_the_run(seed):
    rng, clean = random.Random(seed), Bench()
    while clean.pending:
        clean.deliver()
    assert len(clean.recorded) == 12
    for _ in range(10):
        bench = Bench()
        bench.deliver()
        bench.deliver()
        while bench.pending:
            for _ in range(15):
                junk = mangled(rng.choice([*OTHERS, bench.pending[0][1]]), rng)
                bench.coordinator.receive(rng.randbytes(1) + b"?", junk)
            bench.coordinator.tick(0)
            bench.deliver()
        bench.coordinator.dismiss()
        assert (bench.coordinator.failure, bench.recorded) == (None, clean.recorded)


@pytest.mark.parametrize("seed", range(4))
def test_nothing_that_a_federate_sends_crashes_the_broker(seed):
    rng, failures = random.Random(seed), 0
    for _ in range(400):
        bench, turn = Bench(), rng.choice([0, 1, rng.randrange(14)])
        while bench.pending:
            if turn == 0:
                peer, message = bench.pending[0]
                bench.coordinator.receive(peer, mangled(rng.choice([message] * 9 + OTHERS), rng))
            turn -= 1
            bench.deliver()
            bench.coordinator.tick(0)
        bench.coordinator.dismiss()
        failures += bench.coordinator.failure is not None
        for topic in (0, 2):
            stamps = [stamp for stamp, own, _ in bench.recorded if own == topic]
            assert stamps == [k * 10**9 for k in range(len(stamps))]
    assert 20 < failures < 380


@pytest.mark.parametrize("looped", ["a", "ab"])
def test_no_mangled_progress_crashes_the_broker_or_touches_the_topics_of_another(looped):
    rng, clean, failures = random.Random(0), Bench(looped), 0
    while clean.pending:
        clean.deliver()
    of_b = [(k * 10**9, 2, struct.pack("<d", k * 10**9)) for k in range(6)]
    assert [sample for sample in clean.recorded if sample[1] == 2] == of_b
    for _ in range(600):
        bench, turn = Bench(looped), rng.randrange(6)
        bench.coordinator.receive(b"observer", msgpack.packb(OTHERS[0]))
        while bench.pending:
            peer, message = bench.pending[0]
            if peer == b"a" and message[:2] == ["progress", turn]:
                message = copy.deepcopy(message)
                message[3] = rng.choice([None, None, 0])
                if rng.random() < 0.1:
                    message[4]["b/x"] = bytes(16)
                bench.coordinator.receive(peer, mangled(message, rng))
            bench.deliver()
            bench.coordinator.tick(0)
        bench.coordinator.dismiss()
        recorded = [sample for sample in bench.recorded if sample[1] == 2]
        assert recorded == of_b[: len(recorded)]
        if failure := bench.coordinator.failure:
            assert failure.federate == "a"
            failures += 1
    assert 100 < failures < 550


@pytest.mark.parametrize("stamps", [(0,), (2, 1), (6,)])
def test_a_loop_whose_stamps_go_back_or_leave_the_run_fails_it(stamps):
    bench = Bench("a")
    while bench.pending[0][1][:2] != ["progress", 1]:
        bench.deliver()
    bench.pending[0][1][4]["a/x"] = b"".join(struct.pack("<qd", s * 10**9, 0) for s in stamps)
    bench.deliver()
    assert "the stamps of a topic must rise" in str(bench.coordinator.failure)


def test_by_default_a_lost_host_has_five_seconds_and_the_count_restarts_if_it_returns():
    bench = Bench()
    for _ in range(5):
        bench.deliver()
    for tenths in range(0, 200, 2):
        bench.unreachable = {b"b"} if tenths < 45 or tenths >= 60 else set()
        bench.coordinator.tick(tenths / 10)
        if bench.coordinator.failure:
            break
    assert 6 + 5 < tenths / 10 <= 6 + 5.8
    assert bench.coordinator.failure.federate == "b"
