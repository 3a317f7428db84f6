"""The broker, spoken to as docs/protocol.md says, by a client that shares no code with it."""

import struct
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
import zmq

import cosat
from bench import scenario
from cosat.network.broker import Broker
from cosat.network.registry import Reservation
from cosat.network.settings import Settings
from cosat.network.wire import MAX_MESSAGE
from cosat.results.folder import claim
from cosat.runtime.recorder import Listener, Recorder
from cosat.scenario.dry_run import dry_run
from cosat.scenario.sources import Overrides

SOURCE = {"inputs": {}, "outputs": {"x": {"unit": "km"}}}
SINK = {"inputs": {"x": {"unit": "m"}}, "outputs": {}}
ONE = struct.pack("<d", 1)
S = 10**9


class Client:
    def __init__(self, context, address):
        self.socket = context.socket(zmq.DEALER)
        self.socket.rcvtimeo = 20_000
        self.socket.connect(address)

    def send(self, *message):
        self.socket.send(msgpack.packb(message))

    def receive(self):
        while (message := msgpack.unpackb(self.socket.recv()))[0] in ("ping", "welcome"):
            pass
        return message

    def hello(self, version=1, token="secret", **federates):
        self.send("hello", version, {"token": token, "federates": federates})
        return self


@pytest.fixture
def bench(tmp_path):
    document = scenario(
        {"name": "source"}, {"name": "sink", "subscriptions": {"x": "source/x"}}, duration=1
    )
    ready, ended = dry_run(document, Overrides()), []
    claim(tmp_path, False)
    recorder = Recorder(tmp_path, ready, "hosts", Settings(), Listener(), report=False)
    with Broker(Settings()) as broker, ThreadPoolExecutor() as pool:
        context, clients = zmq.Context(), []
        broker.recorder, reserved = recorder, Reservation("secret", {"source"})
        broker.outcome = pool.submit(
            broker.serve, ready.scenario, recorder, reserved, lambda: ended
        )
        broker.client = lambda: clients.append(Client(context, broker.address)) or clients[-1]
        yield broker
        ended.append((["source", "sink"], "the test is over."))
        context.destroy(linger=0)


def test_the_broker_listens_on_loopback_at_a_free_port(bench):
    assert bench.address.startswith("tcp://127.0.0.1:")


def test_a_whole_run_by_the_documented_protocol(bench, tmp_path):
    sink, source = bench.client().hello(sink=SINK), bench.client().hello(source=SOURCE)
    assert source.receive()[1]["source"].items() >= {"place": 0, "feeds": {}, "period": 1}.items()
    terms = sink.receive()[1]["sink"]["feeds"]["x"]["terms"]
    assert terms == [["source/x", "float", 1000.0, 0.0, None]]
    assert source.receive() == ["grant", 0, 0, [[0, 0, []], [0, S, []]]]
    source.send("outputs", 0, 0, [[ONE], [None]])
    assert sink.receive() == ["grant", 1, 0, [[0, 0, [[0, ONE]]], [0, S, [[0, ONE]]]]]
    sink.send("outputs", 1, 0, [[]])
    sink.send("news from a later version")
    sink.send("outputs", 1, 1, [[]], "a field from a later version")
    for client in (source, sink):
        assert client.receive() == ["stop", None]
        client.send("done")
    bench.outcome.result(20)
    bench.dismiss()
    assert sink.receive() == ["bye", None]
    bench.recorder.__exit__(None, None, None)
    assert cosat.load(tmp_path)["source/x"].values.tolist() == [1]


def test_strangers_are_told_why_and_do_not_disturb_the_run(bench):
    for hello, expected in [
        ({"version": 99, "source": SOURCE}, "protocol 1, and this client 99"),
        ({"token": "guess", "source": SOURCE}, "started by the run itself"),
        ({"sorce": SOURCE}, 'Did you mean "source"?'),
        ({"source": {"inputs": {}, "outputs": {"../x": {}}}}, "not well formed"),
    ]:
        kind, reason = bench.client().hello(**hello).receive()
        assert kind == "refused"
        assert expected in reason
    noisy = bench.client()
    noisy.socket.send_multipart([b"", b"\xc1", b"x"])
    assert noisy.receive()[0] == "refused"
    both = bench.client().hello(source=SOURCE, sink=SINK)
    assert both.receive()[0] == "start"
    oversized = bench.client()
    monitor = oversized.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
    oversized.socket.send(bytes(MAX_MESSAGE + 1))
    assert monitor.poll(20_000)
    assert "has joined already" in bench.client().hello(sink=SINK).receive()[1]


def test_the_wiring_is_checked_against_the_ports_that_are_registered(bench):
    client = bench.client().hello(source=SOURCE, sink=SINK | {"inputs": {"x": {"unit": "kg"}}})
    assert "is in km, but this input needs kg" in client.receive()[1]
    assert isinstance(bench.outcome.exception(20), cosat.ScenarioError)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (["outputs", 1, 0, [[]]], "only its own topics"),
        (["outputs", 0, 0, [[b"short"]]], "does not fit its port"),
        (["outputs", 0, 0, [[ONE]] * 3], "not granted"),
    ],
)
def test_a_federate_that_breaks_the_protocol_fails_the_run(bench, message, expected):
    bench.client().hello(sink=SINK)
    source = bench.client().hello(source=SOURCE)
    source.receive()
    source.send(*message)
    failure = bench.outcome.exception(20)
    assert failure.federate == "source"
    assert expected in str(failure)
