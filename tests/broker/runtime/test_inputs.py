from ast import literal_eval

import pytest

import cosat
from bench import PLACEMENTS, run, toy

GAPS = "None if t in (2, 3) else t"


def saw(recording, output="saw"):
    return [literal_eval(text) for text in recording[f"probe/{output}"].values]


def probe(subscription="a/out", step=None, at_start=False, **port):
    return toy("probe", "Probe", {"in": subscription}, step, port=port, at_start=at_start)


@pytest.mark.parametrize(
    ("mode", "first", "expected"),
    [
        ("gauss-seidel", "a", [0, 1, 2, 3, 4]),
        ("gauss-seidel", "probe", [-1, 0, 1, 2, 3]),
        ("jacobi", "a", [0, 0, 1, 2, 3]),
        ("jacobi", "probe", [-1, 0, 1, 2, 3]),
    ],
)
def test_mode_and_order_decide_what_is_seen(mode, first, expected):
    pair = [toy("a", "Source"), probe(at_start=True, default=-1)]
    assert saw(run(*(pair if first == "a" else pair[::-1]), mode=mode)) == expected


def test_a_delay_shows_the_default_until_values_arrive():
    subscription = {"topic": "a/out", "delay": "1500 ms", "default": "-1 km"}
    recording = run(toy("a", "Source"), probe(subscription, at_start=True, unit="m"))
    assert saw(recording) == [-1000, -1000, 0, 1, 2]
    assert saw(recording, "stamp") == [None, None, 0, 1, 2]


def test_an_output_left_out_is_not_published_and_the_last_value_holds():
    recording = run(toy("a", "Source", value=GAPS), probe())
    assert recording["a/out"].t.tolist() == [0, 1, 4]
    assert saw(recording) == saw(recording, "stamp") == [1, 1, 1, 4]


def test_an_optional_input_is_none_once_its_value_is_too_old():
    source = toy("a", "Source", value=GAPS)
    assert saw(run(source, probe(default=None, max_age=0))) == [1, None, None, 4]
    looser = {"topic": "a/out", "max_age": 1}
    assert saw(run(source, probe(looser, default=None, max_age=0))) == [1, 1, None, 4]


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_slow_federate_can_have_every_sample_of_a_fast_one(placement):
    source = toy("a", "Source", value="None if t == 3 else t", port={"unit": "km"})
    recording = run(source, probe(step=2, every_sample=True, unit="m"), placement=placement)
    assert saw(recording) == [[(1, 1000), (2, 2000)], [(4, 4000)]]


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_sum_converts_each_term_and_leaves_out_those_with_no_value(placement):
    recording = run(
        toy("a", "Source", value="[t, 1]", port={"shape": [2], "unit": "km", "frame": "GCRF"}),
        toy("b", "Source", value="[5, 5] if t > 1 else None", port={"shape": [2], "dtype": "int"}),
        probe({"sum": ["a/out", "b/out"], "default": 0}, shape=[2], unit="m", frame="gcrf"),
        placement=placement,
        duration=2,
    )
    assert saw(recording) == [[1000, 1000], [2005, 1005]]


def test_temperatures_convert_with_their_offset():
    recording = run(toy("a", "Source", port={"unit": "degC"}), probe(unit="K"), duration=1)
    assert saw(recording) == pytest.approx([274.15])


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_required_input_with_no_value_stops_the_run(placement):
    federates = toy("a", "Source", value=GAPS), probe({"topic": "a/out", "max_age": 1})
    with pytest.raises(cosat.RunError, match='input "in" has no value from "a/out"') as failure:
        run(*federates, placement=placement)
    assert (failure.value.federate, failure.value.time) == ("probe", 2)


def test_initialize_needs_a_default_only_for_an_input_that_it_reads():
    assert saw(run(probe(), toy("a", "Source"))) == [0, 1, 2, 3]
    with pytest.raises(cosat.RunError, match=r'listed before its own\. Give .* "default"'):
        run(probe(at_start=True), toy("a", "Source"))
