import random
import re

import numpy as np
import pytest
from scipy.optimize import brentq

import cosat
from bench import MODELS, problems, scenario, shipped, topic_files, toy
from cosat.network.federate_roles import roles_in
from cosat.runtime.host import Host
from cosat.runtime.logs import Logs
from cosat.scenario.dry_run import dry_run
from cosat.scenario.sources import Overrides
from cosat.schedule.iteration import Iterating, without_inner_links
from cosat.schedule.pacing import PacedScheduler
from cosat.schedule.scheduler import Scheduler

COUPLINGS = MODELS.with_name("couplings.py")
ORDERS = ["gauss-seidel", "jacobi"]


def formula(name, y, step=None, **subscriptions):
    return shipped(name, f"{COUPLINGS}:Formula", subscriptions, step, y=y)


def group(*names, **keys):
    return [{"federates": list(names), **keys}]


def in_both_placements(document, folder):
    recording = cosat.run(document, placement="single", out=folder / "single")
    cosat.run(document, out=folder / "processes")
    assert topic_files(folder / "single") == topic_files(folder / "processes")
    return recording


@pytest.mark.parametrize("order", ORDERS)
def test_an_algebraic_loop_is_solved_from_the_start_and_only_its_solution_is_seen(order, tmp_path):
    document = scenario(
        toy("clock", "Source"),
        formula("a", "np.cos(x) + u", x="b/y", u="clock/out"),
        formula("b", "x / 2", x="a/y"),
        toy("reader", "Probe", {"in": "a/y"}, step=2, port={"every_sample": True}, at_start=True),
        iterate=group("a", "b", tolerance=1e-12, max_iterations=200, order=order),
    )
    recording = in_both_placements(document, tmp_path)
    exact = [brentq(lambda y, t=t: np.cos(y / 2) + t - y, -1, 6, xtol=1e-15) for t in range(5)]
    assert recording["a/y"].values == pytest.approx(exact, abs=1e-11)
    heard = [sample for text in recording["reader/saw"].values for sample in eval(text)]
    assert heard == list(enumerate(recording["a/y"].values))


@pytest.mark.parametrize("order", ORDERS)
def test_a_stiff_coupling_diverges_alone_and_holds_when_iterated(order, tmp_path):
    weight = shipped("weight", f"{COUPLINGS}:Weight", {"force": "spring/y"})
    spring = formula("spring", "-10_000 * x", x="weight/x")
    document = scenario(weight, spring, step=0.01, duration=1, mode=order)
    assert abs(cosat.run(document, placement="single")["weight/x"].values).max() > 1e6
    document["iterate"] = group("weight", "spring", tolerance=1e-12)
    trapezoidal = np.cos(2 * np.arctan(0.5) * np.arange(101))
    found = in_both_placements(document, tmp_path)["weight/x"].values
    assert found == pytest.approx(trapezoidal, abs=1e-9)


def test_the_quarter_car_converges_on_its_exact_values_at_second_order(tmp_path):
    exact = np.array([[0.161468588, 0.105327423], [0.065289440, 0.096606505]])  # at 0.5 s and 1 s

    def error(recording):
        both = np.stack([recording[f"{n}/position"].values for n in ("chassis", "wheel")], 1)
        return abs(both[[len(both) // 2, -1]] - exact).max()

    coarse, fine = (
        cosat.run({"extends": "quarter-car", "step": h}, placement="single") for h in (4e-3, 1e-3)
    )
    errors = [error(coarse), error(in_both_placements("quarter-car", tmp_path)), error(fine)]
    assert -np.diff(np.log2(errors)) == pytest.approx([2, 2], abs=0.05)
    assert (errors[-1] < 1e-5, fine.passed) == (True, True)


def test_state_noise_and_events_are_as_if_each_step_ran_once():
    federates = formula("a", "noise + total + 0 * x", x="b/y"), formula("b", "x", x="a/y")
    event = {"at": 2, "federate": "a", "params": {"y": "2 * noise + total"}}
    plain, repeated = (
        cosat.run(scenario(*federates, events=[event], iterate=iterate), placement="single")
        for iterate in ([], group("a", "b", order="jacobi"))
    )
    for topic in plain:
        assert plain[topic].values.tolist() == repeated[topic].values.tolist()


def test_an_output_of_a_try_that_the_last_try_leaves_out_is_not_published():
    federates = formula("a", "5 if t == 0 or x < t else None", x="b/y"), formula("b", "t", x="a/y")
    recording = cosat.run(scenario(*federates, iterate=group("a", "b")), placement="single")
    assert recording["a/y"].t.tolist() == [0]


def test_the_dynamics_can_be_iterated():
    """A damper that sees the rate at the step's end makes backward Euler's method."""
    body = {"inertia": [2, 2, 2], "rate": [0, 0, 0.01]}
    document = scenario(
        shipped("body", "dynamics", {"torque": "damper/torque"}, **body),
        shipped("damper", f"{COUPLINGS}:Damper", {"rate": "body/rate"}),
        iterate=group("body", "damper", tolerance=1e-14),
    )
    rate = cosat.run(document, placement="single")["body/rate"].values[:, 2]
    assert rate == pytest.approx(0.01 / 1.5 ** np.arange(5), rel=1e-9)


@pytest.mark.parametrize("placement", ["single", "processes"])
def test_a_loop_that_does_not_converge_names_the_topic_the_time_and_the_residual(placement):
    federates = formula("a", "1 - x if t == 3 else 0", x="b/y"), formula("b", "x", x="a/y")
    with pytest.raises(cosat.RunError) as failure:
        cosat.run(scenario(*federates, iterate=group("a", "b")), placement=placement)
    assert 'in 50 iterations: the residual of "b/y" for t = 3 s is 1,' in str(failure.value)
    assert failure.value.recording["a/y"].t.tolist() == [0, 1, 2]


def test_a_group_keeps_to_real_time_with_the_same_result():
    federates = formula("a", "x / 2 + t", x="b/y"), formula("b", "x", x="a/y")
    document = scenario(*federates, iterate=group("a", "b"))
    paced = cosat.run(document, placement="single", real_time=40)
    assert paced["a/y"].values == pytest.approx(2 * np.arange(5), abs=1e-7)
    assert paced.manifest["real_time"]["steps"] == 8


def test_in_real_time_a_member_is_not_late_for_waiting_on_its_group():
    members = formula("a", "x / 2 + u", x="b/y", u="s/out"), formula("b", "x", x="a/y")
    plan = dry_run(
        scenario(toy("s", "Source"), *members, iterate=group("a", "b")), Overrides()
    ).plan
    now = [0.0]
    paced = PacedScheduler(without_inner_links(plan), 1, False, lambda: now[0])
    scheduler = Iterating(paced, plan)
    while (grants := scheduler.grants()) or not scheduler.is_over():
        now[0] += 0.01 if grants else scheduler.until_release()
        for grant in grants:
            scheduler.settle(grant.place, [bytes(8)] * len(plan.federates[grant.place].outputs))
    assert (paced.punctuality.steps, paced.punctuality.overruns) == (12, {})


@pytest.mark.parametrize("seed", range(12))
def test_groups_amid_other_rates_and_delays_give_one_result_in_any_order_of_answers(seed):
    rng, names = random.Random(seed), "abcdefg"
    steps = dict(zip(names, rng.choices([0.01, 0.3, 1, 2.5], k=7), strict=True))
    steps |= {"c": steps["b"], "f": steps["e"]}

    def link(name):
        other = rng.choice(names)
        is_inner = {name, other} <= set("bc") or {name, other} <= set("ef")
        return {"topic": f"{other}/y", "delay": 0 if is_inner else rng.choice([0, 0, 0.7])}

    federates = [formula(n, "(x + u) / 20 + noise", steps[n], x=link(n), u=link(n)) for n in names]
    groups = group("b", "c") + group("e", "f", order=rng.choice(ORDERS))
    ready = dry_run(scenario(*federates, iterate=groups, mode=rng.choice(ORDERS)), Overrides())

    def answer_at_random():
        scheduler = Iterating(Scheduler(without_inner_links(ready.plan)), ready.plan)
        host, busy, log = Host(Logs(None)), {}, []
        host.create(ready.specs, print)
        host.connect(roles_in(ready.plan, [], None))
        while busy := busy | {grant.place: grant.steps for grant in scheduler.grants()}:
            place = rng.choice(list(busy))
            log += scheduler.settle(place, host.stepwise[place].take(busy[place].pop(0)))
            busy = {place: steps for place, steps in busy.items() if steps}
        assert scheduler.is_over(), "deadlock"
        return sorted(log)

    assert answer_at_random() == answer_at_random()


A, B = formula("a", "x", x="b/y"), formula("b", "x", x="a/y")


@pytest.mark.parametrize(
    ("federates", "members", "complaint"),
    [
        ([A, B], "ax", 'no federate "x"'),
        ([A, B], "aba", '"a" is named twice'),
        ([A, toy("m", "Source"), B], "ab", 'neighbours in the list, and "m" comes between'),
        ([A, B | {"step": 2}], "ab", 'share one step, and that of "b" differs'),
        (
            [A, formula("b", "x", x={"topic": "a/y", "delay": 1})],
            "ab",
            '"x": there can be no delay',
        ),
        ([A, B, toy("m", "Source")], "abm", r"\(m\): .* cannot restore its state"),
        ([A, B, {"name": "m"}], "abm", '"m" has no "model"'),
    ],
)
def test_a_group_that_could_deadlock_or_cannot_restore_is_refused(federates, members, complaint):
    assert re.search(complaint, problems(scenario(*federates, iterate=group(*members))))
