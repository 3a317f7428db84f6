"""A federate that knows only docs/protocol.md. It sums its input over time, as floats."""

import hmac
import json
import os
import struct
import time
from pathlib import Path

import msgpack
import zmq
from zmq.utils import z85


def key_pair(secret, side):
    """The public key and the secret key of "broker" or "client", in Z85."""
    private = z85.encode(hmac.digest(bytes.fromhex(secret), side.encode("ascii"), "sha256"))
    return zmq.curve_public(private), private


def connect(context):
    socket = context.socket(zmq.DEALER)
    socket.rcvhwm = 0
    socket.rcvtimeo = 60_000
    socket.linger = 1000
    socket.ipv6 = "[" in os.environ["COSAT_BROKER"]
    if path := os.environ["COSAT_KEY"]:
        secret = json.loads(Path(path).read_text())["secret"]
        socket.curve_serverkey, _ = key_pair(secret, "broker")
        socket.curve_publickey, socket.curve_secretkey = key_pair(secret, "client")
    socket.connect(os.environ["COSAT_BROKER"])
    return socket


def inputs_of(feeds, seen):
    samples = iter(seen)
    inputs = {}
    for name, feed in feeds.items():
        parts = []
        for _, _, scale, offset, *_ in feed["terms"]:
            if sample := next(samples):
                (value,) = struct.unpack("<d", sample[1])
                parts.append(value * scale + offset)
        if parts:
            inputs[name] = sum(parts)
        elif feed["default"] is not None:
            (inputs[name],) = struct.unpack("<d", feed["default"])
    return inputs


def serve(socket):
    def send(*message):
        socket.send(msgpack.packb(message))

    name = os.environ["COSAT_FEDERATE"]
    send("hello", 1, {"federates": {name: None}, "token": os.environ["COSAT_TOKEN"]})
    total = 0.0
    while True:
        match msgpack.unpackb(socket.recv()):
            case ["start", roles, *_]:
                role = roles[name]
                time.sleep(json.loads(role["params"])["pause"])
            case ["grant", place, number, steps, *_]:
                answers = []
                for start, end, seen, *_ in steps:
                    inputs = inputs_of(role["feeds"], seen)
                    total += inputs["gain"] * inputs["speed"] * (end - start) / 1e9
                    values = {"distance": struct.pack("<d", total)}
                    if "absent" not in inputs and end == 0:
                        values["word"] = "prêt".encode()
                    answers.append([values.get(port) for port in role["ports"]["outputs"]])
                send("outputs", place, number, answers)
            case ["stop", *_]:
                send("done")
            case ["bye", reason, *_] | ["refused", reason, *_]:
                return reason


if __name__ == "__main__":
    with zmq.Context() as context, connect(context) as socket:
        raise SystemExit(serve(socket))
