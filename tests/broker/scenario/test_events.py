import json

import pytest

import cosat
from bench import PLACEMENTS, problems, run, save, scenario, toy


def event(at, federate="a", **params):
    return {"at": at, "federate": federate, "params": params}


def echo(**params):
    """Publishes its own parameter "port", to show when that changes."""
    return toy("a", "Source", value="len(self.params.port.get('doc', ''))", **params)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_an_event_acts_from_the_first_step_that_starts_at_or_after_it(placement):
    events = [
        event(t, port={"doc": "x" * n}) for t, n in [("2.5 s", 3), (0, 1), (1, 9), (1, 2), (99, 7)]
    ]
    recording = run(echo(), events=events, placement=placement)
    assert recording["a/out"].values.tolist() == [0, 1, 2, 2, 3]


def test_events_add_up_and_the_model_is_told_what_was_before(tmp_path):
    (tmp_path / "model.py").write_text("""
import cosat, pathlib, typing
class Model(cosat.Federate):
    class Params(cosat.Params):
        x: typing.Annotated[float, cosat.Unit("m")] = 0
        file: pathlib.Path | None = None
    outputs = {"news": cosat.Port(dtype=str)}
    news = None
    def params_changed(self, before):
        self.news = f"[{before.x}, {self.params.model_dump_json()}]"
    def step(self, t, dt, inputs):
        return self.news and {"news": self.news}
""")
    document = scenario(
        {"name": "a", "model": "model.py:Model"}, events=[event(1, x="1 km"), event(2, file="f")]
    )
    news = cosat.run(save(tmp_path / "s.json", document), placement="single")["a/news"].values
    assert json.loads(news[0]) == [0, {"x": 1000, "file": None}]
    assert json.loads(news[1]) == [1000, {"x": 1000, "file": str(tmp_path / "f")}]


@pytest.mark.parametrize(
    ("bad", "expected"),
    [
        (event(1, "aa", value="1"), 'events[0], federate: no federate "aa"'),
        (event(1, valu="1"), 'events[0] (a), parameter "valu": unknown parameter. Did you mean'),
        (event(1, value=3), "should be a valid string"),
        (event(1, port={"shape": [2]}), 'would change the ports of "a"'),
        (event(1, port={"shape": [0]}), "a port's shape is like"),
        (event(-1, value="1"), "between 0 and"),
        (event(1), "at least 1 item"),
        (event(1, "body", rate=[1, 0, 0]), "this cannot change during a run"),
        (event(1, "body", inertia=[1, 1, 9]), "no body has this inertia"),
    ],
)
def test_a_bad_event_is_refused_before_the_run(bad, expected):
    body = {"name": "body", "model": "dynamics", "params": {"inertia": [1, 1, 1]}}
    text = problems(scenario(echo(), body, events=[bad]))
    assert "1 problem:" in text
    assert expected in text
