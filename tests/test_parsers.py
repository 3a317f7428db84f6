"""Whatever the text, each parser gives a result or its own kind of refusal."""

import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

from hypothesis import given, settings
from hypothesis import strategies as st

import cosat
from bench import TLE
from cosat import units
from cosat.scenario.document import Origin, parse
from cosat_adcs.formats.catalogue import choose

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=80)
PIECES = st.sampled_from(
    [*'0169-+.,:;/*^()[]{}"#\\ \t\n\0eTZ°²√', "60", "366", "1e999", "9" * 30, "/*", "dB", "degC"]
)


@st.composite
def damaged(draw, *texts):
    """One of the texts, with a few stretches replaced."""
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.integers(0, 3))
        text = text[:start] + draw(PIECES | st.text(max_size=2)) + text[end:]
    return text


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | damaged("1 s", "a/x", "a"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)
SCENARIO = {
    "duration": 4,
    "step": "3 Hz",
    "epoch": "2026-01-01",
    "federates": [
        {
            "name": "a",
            "outputs": {"x": {"shape": [3], "unit": "m"}},
            "inputs": {"y": {"shape": 3, "unit": "km"}},
            "subscriptions": {"y": {"topic": "a/x", "delay": 1, "default": 0}},
        }
    ],
    "checks": [{"topic": "a/x", "below": "1 m", "component": 0, "while": "a/x"}],
    "record": [{"topics": "a/*", "every": 2}],
}


def slots(value):
    """Each (container, key) within a document."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


@SEEDED
@given(st.data(), VALUES)
def test_a_scenario_with_any_value_anywhere_is_accepted_or_refused(data, value):
    document = json.loads(json.dumps(SCENARIO))
    assert cosat.check(document).federates == ["a"]
    places = list(slots(document))
    container, key = places[data.draw(st.integers(0, len(places) - 1))]
    container[key] = value
    with suppress(cosat.ScenarioError):
        cosat.check(document)


@SEEDED
@given(damaged(json.dumps(SCENARIO), '{"a": [1, /* b */ 2,], // c\n "d": "/* \\" */",}'))
def test_a_document_is_parsed_or_refused_and_plain_json_stays_what_it_is(text):
    parsed = None
    with suppress(cosat.ScenarioError):
        parsed = parse(text, Origin("s.json", None))
    with suppress(json.JSONDecodeError):
        assert parsed == json.loads(text) or "\N{REPLACEMENT CHARACTER}" in text


@SEEDED
@given(damaged("10 deg/s", "[1, 2] km", "3 mN-m/√Hz", "2 kg mm2", "20 °C", "5 m^(1/2)", "1 kHz"))
def test_a_quantity_is_converted_or_refused(text):
    for unit in ("rad/s", "m", "K"):
        with suppress(ValueError):
            units.convert(text, unit)
    with suppress(ValueError):
        units.period(text)


@SEEDED
@given(damaged("2016-12-31T23:59:60.5Z", "9999-365 23:59:59-01", "1 Jan 0001"), st.booleans())
def test_a_date_is_read_or_refused(text, timestamp):
    with suppress(ValueError):
        assert cosat.read_date(text, timestamp=timestamp).tzinfo is UTC


@SEEDED
@given(st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)), st.integers(-48, 56))
def test_a_change_of_zone_changes_no_date(moment, quarters):
    date = moment.replace(tzinfo=UTC)
    local = date.astimezone(timezone(timedelta(minutes=15 * quarters)))
    for form in ("%Y-%m-%dT%H:%M:%S.%f%z", "%Y-%j %H:%M:%S,%f %z", "%Y%m%dT%H%M%S.%f%z"):
        assert cosat.read_date(local.strftime(form)) == date


@SEEDED
@given(damaged("SAT\n" + "\n".join(TLE)), st.sampled_from([None, "SAT", 57168]))
def test_an_element_set_is_read_or_refused(text, satellite):
    with suppress(ValueError):
        choose(text, satellite, datetime(2026, 1, 1, tzinfo=UTC))


@SEEDED
@given(damaged("t,x (m),ok\n0,1.5,true\n", 'a;b\ns;km\n0;"1.000,5"\n', "2026-03-29 04:00:00 1D3"))
def test_a_table_is_read_or_refused(text):
    with suppress(cosat.ScenarioError):
        table = cosat.Table("table", text=text)
        table.clock()
        for column in range(table.width):
            for read in (table.numbers, table.dates, table.flags, table.texts):
                with suppress(cosat.ScenarioError):
                    assert len(read(column)) == len(table.lines)
