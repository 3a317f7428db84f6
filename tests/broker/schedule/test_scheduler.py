import random
from fractions import Fraction
from math import floor

import pytest

from bench import scenario, toy
from cosat import Federate, Port
from cosat.network.federate_roles import roles_in
from cosat.runtime.host import Host
from cosat.runtime.hosted_federate import HostedFederate
from cosat.runtime.logs import Logs
from cosat.runtime.loop import layout
from cosat.scenario.plan import Interface
from cosat.scenario.reader import read_scenario
from cosat.scenario.sources import Overrides
from cosat.scenario.wiring import wire
from cosat.schedule.clocks import WINDOW_STEPS
from cosat.schedule.grants import Grant
from cosat.schedule.scheduler import Scheduler

STEPS = {"1 ms": 10**6, "7 ms": 7 * 10**6, "3 Hz": Fraction(10**9, 3), "0.5 s": 5 * 10**8}
STEPS |= {"70 Hz": Fraction(10**8, 7), "2 s": 2 * 10**9, "100 ms": 10**8}
DELAYS = [0, 0, 0, 1, 10**6, 10**8, 5 * 10**8, 3 * 10**9]


def plan_of(steps, links, duration, mode, shape=()):
    """`links` lists, for each federate, its (publisher, delay, max_age, every_sample)."""
    entries, interfaces = [], {}
    for i, (step, own) in enumerate(zip(steps, links, strict=True)):
        subscriptions = {
            f"in{k}": {"topic": f"f{j}/out", "delay": delay / 1e9, "max_age": age and age / 1e9}
            for k, (j, delay, age, _) in enumerate(own)
        }
        entries.append(toy(f"f{i}", "Mixer", subscriptions, step))
        inputs = {f"in{k}": Port(shape, default=None, every_sample=o[3]) for k, o in enumerate(own)}
        interfaces[f"f{i}"] = Interface(inputs, {"out": Port(shape)})
    document = scenario(*entries, duration=duration / 1e9, mode=mode)
    return wire(read_scenario(document, Overrides()), interfaces)


def stamps_of(step, duration):
    ends = [0]
    while ends[-1] < duration:
        ends.append(min(duration, floor(len(ends) * step + Fraction(1, 2))))
    return ends


def publishes(federate, stamp):
    return (stamp // 10**6 + federate) % 5 != 3


def reference(steps, links, duration, mode):
    """The time rule as the manual gives it, with no regard for speed."""
    ends = [stamps_of(STEPS[step], duration) for step in steps]
    for i, own in enumerate(links):
        last = [-1] * len(own)
        for start, end in zip([0, *ends[i]], ends[i], strict=False):
            seen = []
            for k, (j, delay, age, every) in enumerate(own):
                bound = (end if mode == "gauss-seidel" and j < i else start) - delay
                bound = -1 if end == 0 and j >= i else bound
                visible = [s for s in ends[j] if s <= bound and publishes(j, s)]
                visible = [s for s in visible if age is None or s >= bound - age]
                seen.append(
                    [s for s in visible if s > last[k]] if every else max(visible or [None])
                )
                last[k] = bound
            yield i, start, end, seen


def answer(scheduler, place, step, log):
    start, end, seen = step
    stamps = [[s for s, _ in x] if isinstance(x, list) else x and x[0] for x in seen]
    log.append((place, start, end, stamps))
    assert scheduler.complete(place, [bytes(8) if publishes(place, end) else None]) == end


class Witness(Federate):
    """Publishes its stamp, and notes the stamps that it sees."""

    def initialize(self, inputs):
        return self.step(0.0, 0.0, inputs)

    def step(self, t, dt, inputs):
        end = round((t + dt) * 1e9)
        stamps = []
        for name, value in inputs.items():
            if isinstance(value, list):
                stamps.append([round(stamp * 1e9) for stamp, _ in value])
            else:
                stamps.append(None if value is None else round(inputs.stamp(name) * 1e9))
        self.log.append((self.place, round(t * 1e9), end, stamps))
        return {"out": float(end)} if publishes(self.place, end) else None


def loop_of(plan, places, loops, log):
    host = Host(Logs(None))
    for place in places:
        wired = plan.federates[place]
        witness = Witness.create(name=wired.name)
        vars(witness).update(inputs=wired.inputs, outputs=wired.outputs, place=place, log=log)
        host.federates.append(HostedFederate(witness))
    host.connect(roles_in(plan, loops, None))
    return host.loop


def in_any_order(plan, rng, loops=()):
    """As a broker drives it, with federates and stepping loops that answer when they like."""
    scheduler, log, busy = Scheduler(plan, loops), [], {}
    running = [loop_of(plan, places, loops, log) for places in loops]
    speeds = [10 ** rng.uniform(-2, 2) for _ in plan.federates]
    grants = scheduler.grants()
    while True:
        for grant in grants:
            place = grant.place if isinstance(grant, Grant) else loops[grant.loop][0]
            assert place not in busy
            busy[place] = grant
        if not busy:
            assert scheduler.is_over(), "deadlock"
            return log
        (place,) = rng.choices(list(busy), [speeds[place] for place in busy])
        if isinstance(grant := busy.pop(place), Grant):
            for _ in range(rng.randint(1, len(grant.steps))):
                answer(scheduler, place, grant.steps.pop(0), log)
            busy |= {place: grant} if grant.steps else {}
        else:
            loop = running[grant.loop]
            loop.allow(grant.limits, grant.known, grant.samples)
            loop.run()
            for topic, block in loop.take(loop.topics).items():
                scheduler.publish(topic, block)
            scheduler.progress(grant.loop, loop.step_counts(), True, rng.choice([0.0, 0.0, 1.0]))
        grants = scheduler.grants(after=place)


def shared_out(count, rng):
    """Some federates in one of three loops, and the rest in none."""
    homes = rng.choices([None, 0, 0, 1, 2], k=count)
    loops = [[place for place in range(count) if homes[place] == home] for home in range(3)]
    return [loop for loop in loops if loop]


def assert_follows_the_rule(graph, rng):
    expected, count = list(reference(*graph)), len(graph[0])
    assert sorted(in_any_order(plan_of(*graph), rng)) == expected
    assert sorted(in_any_order(plan_of(*graph), rng, shared_out(count, rng))) == expected
    in_one_loop = in_any_order(plan_of(*graph), rng, [list(range(count))])
    assert in_one_loop == sorted(expected, key=lambda step: (step[2], step[0]))


@pytest.fixture(params=["roomy", "cramped"])
def histories(request, monkeypatch):
    """Cramped, they are always full, and so must be cleared out and grown again and again."""
    if request.param == "cramped":
        monkeypatch.setattr(layout, "HISTORY_RECORDS", (2, 2))


@pytest.mark.usefixtures("histories")
@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("seed", range(60))
def test_random_graphs_follow_the_time_rule_and_never_deadlock(seed, mode):
    rng = random.Random(seed)
    steps = rng.choices(list(STEPS)[1:], k=rng.randint(1, 6))
    if seed % 10 == 0:
        steps = rng.sample([*steps, "1 ms", "2 s"], len(steps) + 2)
    links = [
        [
            (j, rng.choice(DELAYS), rng.choice([None, None, 0, 10**8]), rng.random() < 0.2)
            for j in rng.choices(range(len(steps)), k=rng.randint(0, 3))
        ]
        for _ in steps
    ]
    graph = (steps, links, rng.choice([2 * 10**9, 2_345_678_901]), mode)
    assert_follows_the_rule(graph, rng)


@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("seed", range(30))
def test_equal_steps_follow_the_time_rule(seed, mode):
    rng = random.Random(seed)
    count, is_cut_short = rng.randint(1, 5), seed % 3 == 0
    delays = [0] if is_cut_short else [0, 0, 1, 7 * 10**6, 10**7, 10**8]
    links = [
        [
            (j, rng.choice(delays), rng.choice([None, 0, 7 * 10**6 - 1, 7 * 10**6]), False)
            for j in rng.choices(range(count), k=rng.randint(0, 3))
        ]
        for _ in range(count)
    ]
    graph = (["7 ms"] * count, links, 700 * 10**6 + 12_345 * is_cut_short, mode)
    assert_follows_the_rule(graph, rng)


@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("steps", [["1 ms", "2 s"], ["2 s", "1 ms"]])
def test_a_loop_with_rates_further_apart_than_the_window_completes(steps, mode):
    graph = (steps, [[(1, 0, None, False)], [(0, 0, None, False)]], 5 * 10**9, mode)
    for loops in ([], [[0]], [[1]], [[0], [1]], [[0, 1]]):
        log = in_any_order(plan_of(*graph), random.Random(0), loops)
        assert sorted(log) == list(reference(*graph))


@pytest.mark.parametrize("loops", [[], [[0]]])
def test_step_ends_are_rounded_once_and_the_last_step_is_cut_short(loops):
    log = in_any_order(plan_of(["3 Hz"], [[]], 1000_100_000_000, "jacobi"), random.Random(0), loops)
    ends = [end for _, _, end, _ in log]
    assert ends[:4] == [0, 333_333_333, 666_666_667, 10**9]
    assert ends[-2:] == [1000 * 10**9, 1000_100_000_000]


def run_ahead_of_a_stuck_federate(shape):
    scheduler = Scheduler(plan_of(["1 ms", "1 ms"], [[], []], 10**10, "jacobi", shape))
    while steps := [step for g in scheduler.grants() if g.place == 0 for step in g.steps]:
        for step in steps:
            answer(scheduler, 0, step, [])
    return scheduler.reached(0) // 10**6


def test_a_source_runs_ahead_only_as_far_as_the_window():
    assert WINDOW_STEPS // 2 <= run_ahead_of_a_stuck_federate(()) <= WINDOW_STEPS


def test_large_values_narrow_the_window():
    assert 1 <= run_ahead_of_a_stuck_federate((125_000,)) <= 4


@pytest.mark.parametrize(("mode", "at_once"), [("jacobi", [0, 1, 2]), ("gauss-seidel", [0])])
def test_a_ring_steps_all_at_once_in_jacobi_and_in_turn_in_gauss_seidel(mode, at_once):
    ring = [[((i - 1) % 3, 0, None, False)] for i in range(3)]
    scheduler = Scheduler(plan_of(["0.5 s"] * 3, ring, 10**10, mode))
    granted = []
    for _ in range(3):  # they initialize in turn
        granted += [(grant.place, step) for grant in scheduler.grants() for step in grant.steps]
        answer(scheduler, *granted.pop([step[1] for _, step in granted].index(0)), [])
    places = [place for place, _ in granted] + [grant.place for grant in scheduler.grants()]
    assert sorted(set(places)) == at_once
