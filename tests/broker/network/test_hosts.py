"""`cosat broker` and `cosat federate`, each a process of its own."""

import json
import shutil

import cosat
from bench import MODELS, ending, save, scenario, toy


def test_they_start_in_any_order_and_the_broker_needs_no_model(hosts, tmp_path, start):
    entries = [
        toy("a", "Mixer", {"in0": "b/out"}, inputs=1),
        toy("b", "Mixer", {"in0": "a/out"}, inputs=1),
    ]
    document = scenario(*(entry | {"model": "toys.py:Mixer"} for entry in entries), duration=50)
    save(tmp_path / "s.json", document)
    shutil.copy(MODELS, tmp_path)
    (tmp_path / "bare").mkdir()
    same_but_respelt = dict(reversed(document.items())) | {"duration": "50 s"}
    (tmp_path / "bare" / "copy.json").write_text("// a note\n" + json.dumps(same_but_respelt))

    early = hosts.federate("b")
    assert "waiting for the run" in early.stderr.readline()
    broker = start("broker", "bare/copy.json", "--bind", hosts.address, "--out", "out")
    assert "for: a, b" in broker.stderr.readline()
    while "to start for: a\n" not in (line := broker.stderr.readline()):
        assert line
    assert [ending(process)[0] for process in (hosts.federate("a"), early, broker)] == [0, 0, 0]
    hosts.scenario = tmp_path / "s.json"
    hosts.assert_same_as_a_local_run()


def test_the_broker_and_a_federate_each_give_up_at_their_deadline(hosts):
    code, text = ending(hosts.federate("a", "--wait", "1 s"))
    assert (code, f"no broker answered at {hosts.address} within 1 s" in text) == (3, True)
    punctual = hosts.federate("a")
    punctual.stderr.readline()
    code, text = ending(hosts.broker("--wait", 3))
    assert (code, ": b did not join within 3 s" in text) == (3, True)
    code, text = ending(punctual)
    assert (code, "b did not join" in text) == (3, True)


def test_each_mistake_gets_its_cause_and_the_run_goes_on(hosts, tmp_path, start):
    hosts.write("Mixer", duration=5)
    broker, first = hosts.broker(), hosts.federate("a")
    for update in cosat.observe(hosts.address, wait=60):
        if update.waiting_for == ["b"]:
            break
    code, text = ending(hosts.broker(out="other"))
    assert (code, "the port is in use" in text, (tmp_path / "other").exists()) == (2, True, False)
    code, text = ending(hosts.federate("a"))
    assert (code, '"a" has joined already' in text) == (2, True)
    code, text = ending(hosts.federate("b", "--seed", 9, "--set", "a.pause=1"))
    assert (code, 'differs from the broker\'s in "seed", "params" of a.' in text) == (2, True)

    first.kill()  # before the start, a federate can simply be started again
    for update in cosat.observe(hosts.address):
        if update.waiting_for == ["a", "b"]:
            break
    both = start("federate", "s.json", "a", "b", "--broker", hosts.address)
    code, text = ending(broker)
    assert (ending(both)[0], code, "Refused a client: This copy" in text) == (0, 0, True)
    hosts.assert_same_as_a_local_run()


def test_a_federate_that_stays_serves_each_run_from_a_fresh_state(hosts, tmp_path):
    leak = "sys.steps = getattr(sys, 'steps', 0) + 1; self.result = {'out': float(sys.steps)}"
    hosts.write(duration=3, do=leak, when="always")
    staying = [hosts.federate(name, "--stay") for name in "ab"]
    assert ending(hosts.broker(out="first"))[0] == 0
    assert ending(hosts.broker(out="second"))[0] == 0
    first, second = (
        cosat.load(tmp_path / out)["b/out"].values.tolist() for out in ("first", "second")
    )
    assert first == second
    assert first[-1] == first[-2] + 1
    assert [process.poll() for process in staying] == [None, None]
