import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import cosat
from bench import scenario, shipped, toy
from cosat.campaign.cases import Cases
from cosat.campaign.plan import set_up
from cosat.campaign.summary import interval
from cosat.scenario.schema import Sweep
from cosat.scenario.sources import Overrides


def drawn(dispersion, count=1000, target="a.x", **keys):
    cases = Cases(Sweep(vary={target: dispersion}, **keys), 5)
    return np.array([cases.values(index)[target] for index in range(count)])


def fits(sample, distribution):
    return stats.kstest(sample, distribution.cdf).pvalue > 0.001


def test_uniform_and_normal_have_their_distributions_in_the_first_unit_named():
    assert fits(drawn({"uniform": ["1 km", "3000 m"]}), stats.uniform(1, 2))
    assert fits(drawn({"normal": ["293 K", "2 degC"]}), stats.norm(293, 2))
    x, y = drawn({"normal": ["[1, -2] deg", "6 arcmin"]}).T
    assert fits(x, stats.norm(1, 0.1))
    assert fits(y, stats.norm(-2, 0.1))
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.1


def test_directions_and_attitudes_favour_none():
    vectors = drawn({"direction": [2, 5]})
    lengths = np.linalg.norm(vectors, axis=1)
    assert fits(lengths, stats.uniform(2, 3))
    assert fits(vectors @ [0.6, 0.48, 0.64] / lengths, stats.uniform(-1, 2))  # Archimedes
    angles = Rotation.from_quat(drawn({"attitude": "any"}), scalar_first=True).magnitude()
    assert fits((angles - np.sin(angles)) / np.pi, stats.uniform())


def test_choices_and_dates():
    assert set(drawn({"choice": ["a", "b", "c"]}, 50)) == {"a", "b", "c"}
    dates = drawn({"uniform": ["2026-01-01", "2026-01-03"]}, 50, "epoch")
    assert {date[:10] for date in dates} == {"2026-01-01", "2026-01-02"}


def test_sobol_puts_one_case_in_each_stratum():
    strata = np.floor(drawn({"uniform": [[0, 0], [32, 32]]}, 32, sampling="sobol"))
    assert np.sort(strata, axis=0).T.tolist() == [list(range(32))] * 2


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_a_case_depends_on_the_seed_and_its_index_alone(sampling):
    vary = {"a.x": {"normal": [0, 1]}, "a.y": {"grid": [1, 2]}, "a.z": {"grid": ["p", "q", "r"]}}
    few, many = (Cases(Sweep(vary=vary, cases=n, sampling=sampling), 5) for n in (2, 50))
    settings = [few.settings(index) for index in range(few.count)]
    assert settings[::-1] == [many.settings(index) for index in reversed(range(12))]
    assert len({(own["a.y"], own["a.z"]) for own in settings[:6]}) == 6
    assert len({(own["a.x"], own["seed"]) for own in settings}) == 2
    assert Cases(Sweep(vary=vary, sampling=sampling), 6).settings(0)["a.x"] != settings[0]["a.x"]


@pytest.mark.parametrize("passed", [0, 7, 20])
def test_the_interval_is_the_exact_binomial_one(passed):
    assert interval(passed, 20) == pytest.approx(tuple(stats.binomtest(passed, 20).proportion_ci()))


@pytest.mark.parametrize(
    ("vary", "complaint"),
    [
        ({"a.rote": {"normal": [0, 1]}}, 'Did you mean "rate"?'),
        ({"a.rate": {"normal": ["0 m", "1 m"]}}, "m does not convert to rad/s"),
        ({"a.rate": {"uniform": [1, "2 deg/s"]}}, "give the others a unit too"),
        ({"a.rate": {"uniform": [2, 1]}}, "the least value comes first"),
        ({"a.rate": {"uniform": [1, 2], "grid": [1]}}, "give exactly one of"),
        ({"rate": {"grid": [1]}}, 'expected "federate.parameter"'),
        ({"epoch": {"normal": [0, 1]}}, "the epoch varies by"),
    ],
)
def test_a_bad_dispersion_is_refused_before_any_case(vary, complaint):
    checks = [{"topic": "a/json", "equals": ""}]
    with pytest.raises(cosat.ScenarioError) as refusal:
        set_up(scenario(toy("a", "Settings"), checks=checks, sweep={"vary": vary}), Overrides())
    assert complaint in str(refusal.value)


TAKES_ANY_MATRIX = """
import cosat

class Turned(cosat.Federate):
    class Params(cosat.Params):
        matrix: list[list[float]] = []

    def step(self, t, dt, inputs):
        return {}
"""


@pytest.mark.parametrize("kind", ["normal", "uniform"])
def test_a_matrix_is_drawn_symmetric_only_where_its_model_needs_that(kind, tmp_path):
    (tmp_path / "turned.py").write_text(TAKES_ANY_MATRIX)

    def dispersion(matrix):
        ends = [matrix, 0.02] if kind == "normal" else [matrix - 0.02, matrix + 0.02]
        return {kind: ends}

    inertia = np.array([[8, 0.1, -0.05], [0.1, 10, 0.08], [-0.05, 0.08, 7]])
    document = scenario(
        shipped("body", "dynamics", inertia=[1, 1, 1]),
        shipped("a", f"{tmp_path}/turned.py:Turned"),
        checks=[{"topic": "body/rate", "below": 9}],
        sweep={"vary": {"body.inertia": dispersion(inertia), "a.matrix": dispersion(np.eye(3))}},
    )
    cases = set_up(document, Overrides()).cases
    tensors = np.array([cases.values(index)["body.inertia"] for index in range(300)])
    assert (tensors == tensors.transpose(0, 2, 1)).all()
    spread = stats.norm(0.1, 0.02) if kind == "normal" else stats.uniform(0.08, 0.04)
    assert fits(tensors[:, 1, 0], spread)
    other = cases.values(0)["a.matrix"]
    assert other[0][1] != other[1][0]


@pytest.mark.parametrize(
    "sweep",
    [
        {"vary": {f"a.{name}": {"grid": list(range(1000))} for name in "xyz"}},
        {"vary": {"a.x": {"grid": [1, 2]}}, "cases": 10**7},
        {"vary": {"a.x": {"normal": [[[0]] * 2000, [1] * 2000]}}},
        {"vary": {"a.x": {"normal": [[0] * 30_000, 1]}}, "sampling": "sobol"},
    ],
)
def test_a_campaign_past_a_limit_is_refused_by_that_limit(sweep):
    document = scenario(toy("a", "Source"), checks=[{"topic": "a/out", "below": 9}], sweep=sweep)
    with pytest.raises(cosat.ScenarioError, match=r"limit of \d"):
        set_up(document, Overrides())
