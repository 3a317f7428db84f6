"""Addresses: names of either version of IP, and text that is no address."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import cosat
from bench import scenario
from cosat.network.broker import Broker
from cosat.network.connection import Connection
from cosat.network.settings import Settings
from resolver import free_ipv6_port, resolve_only


def test_a_name_with_only_ipv6_serves_a_broker_a_federate_and_an_observer(monkeypatch):
    address = f"tcp://six.test:{free_ipv6_port()}"
    resolve_only(monkeypatch, {"six.test": ["::1"]})
    document = scenario({"name": "script", "outputs": {"x": {}}})
    with ThreadPoolExecutor() as pool:
        running = pool.submit(cosat.run, document, bind=address, wait=60)
        updates = cosat.observe(address, wait=60)
        assert next(updates).waiting_for == ["script"]
        with cosat.join("script", address, wait=60) as me:
            for t, dt, _ in me:
                me.publish({"x": t + dt})
        *_, last = updates
        assert (last.ended, last.error) == (True, None)
        assert running.result(60)["script/x"].values.tolist() == [1, 2, 3, 4]


def test_a_name_with_both_versions_stands_for_ipv4(monkeypatch):
    resolve_only(monkeypatch, {"both.test": ["::1", "127.0.0.1"]})
    with Broker(Settings(bind="both.test:0")) as broker:
        assert broker.address.startswith("tcp://127.0.0.1:")


def test_a_client_follows_a_name_that_comes_late_and_then_moves(monkeypatch):
    port = free_ipv6_port()
    names = {}
    resolve_only(monkeypatch, names)
    handshakes = []
    with (
        Broker(Settings(bind=f"[::1]:{port}")),
        Connection(f"late.test:{port}", None, wait=60) as connection,
    ):
        connection.on_handshake = lambda: handshakes.append(True)
        names["late.test"] = ["127.0.0.1"]
        for _ in range(4):  # for longer than it takes to look again
            connection.receive()
        assert not handshakes
        names["late.test"] = ["::1"]
        while not handshakes:  # which raises after the wait
            connection.receive()


def test_a_name_that_never_resolves_is_blamed(monkeypatch):
    resolve_only(monkeypatch, {})
    with pytest.raises(cosat.RunError, match="No address has that name"):
        next(cosat.observe("absent.test:5555", wait=0.01))


MALFORMED = [
    "tcp://",
    "host",
    "host:",
    ":5",
    "::1:5",
    "[::1]",
    "[:::]:5",
    "[::1:5",
    "[]:5",
    "a b:5",
]
MALFORMED += [
    "localhost:65536",
    "localhost:-1",
    "localhost:²",
    "http://localhost:5",
    "a\0b:5",
    5555,
]
MALFORMED += ["a..b:5", ".:5", f"{'a' * 64}:5", f"{'a' * 5000}:5", "\udc80:5", "[::1%]:5", "é:5"]
MALFORMED += ["999.0.0.1:5", "[::1%absent]:5", "[::1%é]:5", "ipc://@cosat-" + "a" * 200]


@pytest.mark.parametrize("address", MALFORMED, ids=lambda address: ascii(address)[:20])
def test_a_malformed_address_is_a_clear_error(address, monkeypatch):
    resolve_only(monkeypatch, {})
    with pytest.raises(cosat.ScenarioError, match=r"is not an address|Cannot listen"):
        Broker(Settings(bind=address))
    with pytest.raises((cosat.ScenarioError, cosat.RunError), match=r"address|Cannot connect"):
        next(cosat.observe(address, wait=0.01))


@pytest.mark.parametrize("address", ["127.0.0.1:0", "127.0.0.1:*", "*:5555"])
def test_a_client_needs_one_host_and_port(address):
    with pytest.raises(cosat.ScenarioError, match="give the broker's host and port"):
        Connection(address, None, wait=1)
