import json
import logging
import stat

import msgpack
import pytest
import zmq

import cosat
from bench import command, ending, problems, save, scenario, steps_in, toy, wait_until
from cosat.network.keys import Key, write_key
from relay import Relay


def test_keygen_writes_a_private_file_and_never_replaces_one(tmp_path):
    assert command("keygen", "key", cwd=tmp_path, umask=0).returncode == 0
    first = (tmp_path / "key").read_text()
    assert stat.S_IMODE((tmp_path / "key").stat().st_mode) == 0o600
    assert command("keygen", "key", cwd=tmp_path).returncode == 2
    assert (tmp_path / "key").read_text() == first


def test_a_key_survives_windows_and_a_damaged_one_is_not_echoed(tmp_path):
    write_key(tmp_path / "key")
    text = (tmp_path / "key").read_text()
    (tmp_path / "copy").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert Key(tmp_path / "copy").client_public == Key(tmp_path / "key").client_public
    (tmp_path / "cut").write_text(text[:-8] + '"}')
    with pytest.raises(cosat.ScenarioError, match="is not a key") as refusal:
        Key(tmp_path / "cut")
    assert json.loads(text)["secret"][:8] not in str(refusal.value)


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "[::]"])
def test_listening_beyond_loopback_needs_a_key_or_a_waiver(tmp_path, host):
    result = command("broker", "two-masses", "--bind", f"tcp://{host}:0", cwd=tmp_path)
    assert (result.returncode, "--key FILE" in result.stderr, list(tmp_path.iterdir())) == (
        2,
        True,
        [],
    )


def test_without_the_key_nobody_reads_or_publishes_and_the_run_goes_on(hosts, tmp_path):
    for name in ("key", "wrong"):
        write_key(tmp_path / name)
    hosts.write("Mixer", duration=20)
    broker, a = hosts.broker("--key", "key"), hosts.federate("a", "--key", "key")
    broker.stderr.readline()

    code, text = ending(hosts.federate("b"))
    assert (code, "It needs --key" in text) == (2, True)
    code, text = ending(hosts.federate("b", "--key", "wrong"))
    assert (code, "another key" in text) == (2, True)
    with pytest.raises(cosat.ScenarioError, match="It needs --key"):
        next(cosat.observe(hosts.address))

    # CURVE alone would admit whoever knows the broker's public key. This is ZAP's refusal.
    key = Key(tmp_path / "key")
    with zmq.Context() as context, context.socket(zmq.DEALER) as outsider:
        outsider.linger, outsider.curve_serverkey = 0, key.broker_public
        outsider.curve_publickey, outsider.curve_secretkey = zmq.curve_keypair()
        with outsider.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH) as monitor:
            outsider.connect(hosts.address)
            outsider.send(msgpack.packb(["observe", 1, {"patterns": ["*"]}]))
            assert monitor.poll(20_000)
        assert not outsider.poll(500)

    with Relay(hosts.address) as relay:
        endings = [
            ending(p) for p in (hosts.federate("b", "--key", "key", via=relay.address), a, broker)
        ]
    assert [code for code, _ in endings] == [0, 0, 0]
    assert (b"CURVE" in relay.heard, b"grant" in relay.heard) == (True, False)
    hosts.assert_same_as_a_local_run()
    written = b"".join(path.read_bytes() for path in hosts.out.rglob("*") if path.is_file())
    written += "".join(text for _, text in endings).encode()
    secret = json.loads((tmp_path / "key").read_text())["secret"].encode()
    assert not [
        s for s in (secret, key.broker_secret, key.client_secret, key.client_public) if s in written
    ]


def test_keys_stay_out_of_pythons_logging(tmp_path, caplog):
    write_key(tmp_path / "key")
    with caplog.at_level(logging.DEBUG):
        assert cosat.run(scenario(toy("a", "Source")), key=tmp_path / "key").complete
    assert Key(tmp_path / "key").client_public.decode() not in caplog.text


def test_the_processes_of_a_run_cannot_be_impersonated_or_watched(tmp_path, start):
    late = toy(
        "b", "Actor", when="setup", do="time.sleep(3 * (os.getpgrp() == os.getppid()))", pause=0.1
    )
    save(tmp_path / "s.json", scenario(late, duration=10**6))
    start("run", "s.json", "--out", "out")
    live = tmp_path / "out" / "broker.json"
    wait_until(live.exists)
    assert stat.S_IMODE(live.stat().st_mode) == 0o600
    address = json.loads(live.read_text())["address"]
    with (
        pytest.raises(cosat.ScenarioError, match="nobody else can be it"),
        cosat.join("b", address, outputs={}),
    ):
        pass
    with pytest.raises(cosat.ScenarioError, match="This run is private"):
        next(cosat.observe(address))
    wait_until(lambda: steps_in(tmp_path / "out") > 3)


def test_what_is_past_a_limit_is_refused(tmp_path):
    (tmp_path / "big.json").write_text(" " * 17_000_000)
    assert "over the limit of 16000000 bytes" in problems(tmp_path / "big.json")
    assert "limit of 2000" in problems(scenario(*({"name": f"f{k}"} for k in range(2001))))
    assert "over the limit" in problems(scenario(toy("a", "Source", port={"shape": [10**9]})))
    with pytest.raises(cosat.RunError, match="over the limit"):
        cosat.run(scenario(toy("a", "Source", value="bytes(2**25 + 1)", port={"dtype": "bytes"})))


def test_replies_larger_than_one_message_are_split():
    source = toy("a", "Source", value="bytes(2**24)", port={"dtype": "bytes"})
    assert [len(value) for value in cosat.run(scenario(source, duration=5))["a/out"].values] == [
        2**24
    ] * 6
