"""docs/protocol.md is enough to write a client from."""

import runpy
import socket
import sys
from pathlib import Path

from zmq.utils import z85

import cosat
from bench import ROOT, save, scenario, toy
from cosat.network import endpoints
from cosat.network.broker import Broker
from cosat.network.keys import Key, write_key
from cosat.network.settings import Settings

CLIENT = Path(__file__).with_name("bare_client.py")


def test_a_bare_client_with_a_key_takes_part_and_may_compute_for_long(tmp_path):
    write_key(tmp_path / "key")
    client = {
        "name": "client",
        "command": [sys.executable, str(CLIENT)],
        "params": {"pause": 2.5},  # longer than a heartbeat may go unanswered
        "inputs": {"gain": {"default": 2}, "absent": {"default": None}, "speed": {"unit": "m/s"}},
        "outputs": {"word": {"dtype": "str"}, "distance": {"unit": "m"}},
        "subscriptions": {"speed": "source/out"},
    }
    source = toy("source", "Source", value="t", port={"unit": "km/s"})
    recording = cosat.run(scenario(source, client), key=str(tmp_path / "key"))
    assert recording["client/distance"].values.tolist() == [0, 2000, 6000, 12000, 20000]
    assert recording["client/word"].values.tolist() == ["prêt"]


def test_the_pages_example_key_is_what_both_sides_derive(tmp_path):
    secret = bytes(range(32)).hex()
    key = Key(save(tmp_path / "key", {"cosat_key": 1, "secret": secret}))
    key_pair = runpy.run_path(str(CLIENT))["key_pair"]
    page = (ROOT / "docs" / "protocol.md").read_text()
    for side, public in (("broker", key.broker_public), ("client", key.client_public)):
        assert key_pair(secret, side)[0] == public
        assert f"| `{side}` | `{z85.decode(public).hex()}` |" in page


def test_a_connection_that_answers_no_heartbeat_is_closed():
    greeting = b"\xff" + bytes(8) + b"\x7f\x03\x01" + b"NULL".ljust(52, b"\0")  # of ZMTP 3.1
    ready = b"\x05READY\x0bSocket-Type\0\0\0\x06DEALER"
    with Broker(Settings()) as broker:
        address = endpoints.split(broker.address)
        with socket.create_connection(address, timeout=30) as plain:
            plain.sendall(greeting + bytes([4, len(ready)]) + ready)
            heard = b""
            while (data := plain.recv(1000)) and heard.count(b"PING") < 20:
                heard += data
    assert b"\x04PING" in heard
    assert not data
