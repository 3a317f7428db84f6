import cosat
from bench import command, ending, save, scenario, steps_in, toy, wait_until


def test_observers_come_and_go_and_a_slow_one_is_told_what_it_skipped(hosts):
    hosts.write("Mixer", duration=6000)
    broker, a = hosts.broker(), hosts.federate("a")
    slow, leaver = cosat.observe(hosts.address, "b", wait=60), cosat.observe(hosts.address, wait=60)
    assert next(slow).federates["b"] == ("missing", 0)
    next(leaver)
    b = hosts.federate("b")
    hosts.wait_for_steps()
    leaver.close()
    wait_until(lambda: steps_in(hosts.out) > 2000)  # while `slow` reads nothing
    updates = list(slow)
    assert [ending(process)[0] for process in (broker, a, b)] == [0, 0, 0]
    hosts.assert_same_as_a_local_run()

    assert (updates[-1].ended, updates[-1].error, updates[-1].time) == (True, None, 6000)
    assert list(updates[-1].topics) == ["b/out"]
    recorded, position = cosat.load(hosts.out)["b/out"], 0
    for update in updates:
        position += update.skipped.get("b/out", 0)
        for t, value in update.values.get("b/out", ()):
            assert (t, value.tolist()) == (position, recorded.values[position].tolist())
            position += 1
    assert position == 6001
    assert sum(update.skipped.get("b/out", 0) for update in updates) >= 1000


def test_watch_shows_values_states_and_who_is_awaited(tmp_path, start):
    hold = f"while not os.path.exists({str(tmp_path / 'go')!r}): time.sleep(0.05)"
    save(
        tmp_path / "s.json",
        scenario(
            toy("a", "Source", value="[t, 7]", port={"shape": [2], "unit": "km"}),
            toy("b", "Actor", do=hold),
            toy("c", "Actor", {"in": "b/out"}),
        ),
    )
    launcher = start("run", "s.json", "--out", "out")
    wait_until(lambda: steps_in(tmp_path / "out", "c/out") == 3)
    watcher = start("watch", "out", "*/out")
    screen = " ".join("".join(iter(watcher.stdout.readline, "\n")).split())
    assert screen == (
        "t = 2 s of 4 s, waiting for b a done, at 4 s a/out 4 7 km "
        "b stepping, at 2 s b/out 2 c waiting, at 2 s c/out 2"
    )
    (tmp_path / "go").touch()
    code, text = ending(watcher)
    assert (code, text.endswith("The run completed.\n"), ending(launcher)[0]) == (0, True, 0)
    assert "No run with a broker is in progress" in command("watch", "out", cwd=tmp_path).stderr


def test_an_observer_hears_why_a_run_failed(hosts):
    hosts.write(b={"do": "1 / 0"})
    hosts.broker()
    updates = cosat.observe(hosts.address, wait=60)
    next(updates)
    hosts.federate("a")
    hosts.federate("b")
    assert "ZeroDivisionError" in list(updates)[-1].error
