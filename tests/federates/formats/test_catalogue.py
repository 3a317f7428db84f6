import io
import json
import random
import re
from dataclasses import astuple
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sgp4 import omm
from sgp4.api import Satrec

from bench import TLE, sample
from cosat_adcs.formats.catalogue import choose
from cosat_adcs.formats.tle import read_tles

NOW = datetime(2026, 3, 29, 4, tzinfo=UTC)
ONE, TWO = TLE
FIELDS = {
    "OBJECT_NAME": "RESHUCUBE-2",
    "OBJECT_ID": "",
    "EPOCH": "2026-03-29T03:45:54.152064",
    "MEAN_MOTION": "15.25119979",
    "ECCENTRICITY": ".0012202",
    "INCLINATION": "97.5113",
    "RA_OF_ASC_NODE": "150.1667",
    "ARG_OF_PERICENTER": "36.1146",
    "MEAN_ANOMALY": "324.0913",
    "NORAD_CAT_ID": "57168",
    "BSTAR": ".46194E-3",
}


def signed(line):
    line = line[:68]
    return line + str(sum(int(c) if c.isdigit() else c == "-" for c in line) % 10)


def edited(number="57168", day="088.15687676", anomaly="324.0913"):
    lines = (line.replace("57168", number) for line in TLE)
    lines = (s.replace("088.15687676", day).replace("324.0913", anomaly) for s in lines)
    return "\n".join(map(signed, lines))


def position(satrec, minutes=700):
    error, kilometres, _ = satrec.sgp4_tsince(minutes)
    assert error == 0
    return (*kilometres, satrec.jdsatepoch + satrec.jdsatepochF)


def assert_flies_like(text, reference, satellite=None):
    found = choose(text, satellite, NOW).satrec()
    assert position(found) == pytest.approx(position(reference), abs=1e-6)


def as_csv(fields, separator=","):
    return f"{separator.join(fields)}\n{separator.join(fields.values())}\n"


def as_kvn(fields):
    pairs = "".join(f"{key} = {value}\n" for key, value in fields.items())
    return f"CCSDS_OMM_VERS = 3.0\nCOMMENT a = b\n{pairs}".replace("97.5113", "97.5113 [deg]")


def as_xml(fields):
    tags = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    return f'<?xml version="1.0"?><ndm xmlns="urn:x"><omm><segment>{tags}</segment></omm></ndm>'


FORMS = {
    "two lines": f"{ONE}\n{TWO}",
    "three lines": f"RESHUCUBE-2     \n{ONE}\n{TWO}\n",
    "zero name": f"0 RESHUCUBE-2\n{ONE}\n{TWO}",
    "in an e-mail": f"Hi,\n1 new set, from 2 passes:\n\n> {ONE}\n>\n> {TWO}\n2 more tomorrow",
    "in a page": f"<pre>{ONE}<br>{TWO}</pre>",
    "on one line": f"{ONE} {TWO}",
    "extra columns": f"{ONE}\n{TWO}     0.00   4320.0",
    "collapsed": re.sub(" +", " ", f"{ONE}\n{TWO}"),
    "tabs": re.sub(" +", "\t", f"{ONE}\n{TWO}"),
    "non-breaking": f"{ONE}\n{TWO}".replace(" ", "\xa0"),
    "dashes": f"{ONE}\n{TWO}".replace("-", "\u2013"),
    "blank-padded day": edited(day=" 88.15687676"),
    "blank-padded eccentricity": f"{ONE}\n{TWO.replace('0012202', '  12202')}",
    "no designator": signed(ONE.replace("23091C", "      ")) + "\n" + TWO,
    "json": json.dumps([FIELDS]),
    "json numbers": json.dumps(FIELDS | {"MEAN_MOTION": 15.25119979, "NORAD_CAT_ID": 57168}),
    "json with its lines": json.dumps([FIELDS | {"TLE_LINE1": ONE, "TLE_LINE2": TWO}]),
    "json from a chat": f"Here:\n```json\n[{json.dumps(FIELDS)},]\n```",
    "csv with units": as_csv(FIELDS).replace("\n", "\n,,UTC,rev/day,,deg,deg,deg,deg,,1/ER\n", 1),
    "csv": as_csv(FIELDS),
    "csv with a title": f"Orbit data\n\n{as_csv(FIELDS)},,,,\n",
    "csv with decimal commas": as_csv(FIELDS, ";").replace(".", ","),
    "csv with notes": as_csv(FIELDS).replace("\n", "\nfrom 2 passes\n") + "Total,1,2,3\n",
    "csv with an unnamed column": as_csv(FIELDS | {"": "checked"}),
    "csv with quoted commas": as_csv({'"Owner, if known"': '"Us, \ufffd"'} | FIELDS),
    "csv with its lines": as_csv(FIELDS | {"TLE_LINE1": ONE, "TLE_LINE2": TWO}),
    "xml": as_xml(FIELDS),
    "kvn": as_kvn(FIELDS),
    "day of year": as_kvn(FIELDS | {"EPOCH": "2026-088T03:45:54.152064Z"}),
    "large number": as_csv(FIELDS | {"NORAD_CAT_ID": "799501621"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_orbit_that_sgp4_reads_from_the_clean_lines(form):
    assert_flies_like(FORMS[form], Satrec.twoline2rv(ONE, TWO))


def test_an_epoch_needs_no_fraction():
    found = choose(as_csv(FIELDS | {"EPOCH": "2026-03-29 04:00:00"}), None, NOW)
    assert found.epoch == NOW


def test_no_change_of_spacing_or_of_one_digit_gives_another_orbit():
    text, rng = f"{ONE}\n{TWO}", random.Random(0)
    truth = choose(text, None, NOW)
    edits = [text[:i] + " " + text[i:] for i in range(len(text))]
    edits += [text[:i] + text[i + 1 :] for i in range(len(text))]
    edits += [re.sub(" +", lambda _: " " * rng.randint(1, 3), text) for _ in range(50)]
    edits += [
        text[:i] + str((int(c) + 3) % 10) + text[i + 1 :] for i, c in enumerate(text) if c.isdigit()
    ]
    accepted = 0
    for edit in edits:
        try:
            found = choose(edit, None, NOW)
        except ValueError:
            continue
        assert found == truth, edit
        accepted += 1
    assert accepted > 0


CATALOGUE = "\n".join(
    [
        "OBJECT C\n" + edited(day="080.00000000", anomaly="001.0000"),
        "0 RESHUCUBE-2\n" + edited(day="088.00000000", anomaly="002.0000"),
        "RESHUCUBE-2\n" + edited(day="089.00000000", anomaly="003.0000"),
        "DEBRIS\n" + edited("T0017", anomaly="004.0000"),
        "DEBRIS\n" + edited("    5", anomaly="005.0000"),
        "DAMAGED\n" + edited("00007").replace("97.5", "97.6"),
    ]
)


@pytest.mark.parametrize(
    ("satellite", "anomaly"),
    [(57168, 2), ("reshucube 2", 2), ("OBJECT C", 2), ("T0017", 4), (270017, 4), ("00005", 5)],
)
def test_a_satellite_is_chosen_by_number_or_name_at_the_nearest_epoch(satellite, anomaly):
    assert np.degrees(choose(CATALOGUE, satellite, NOW).mean_anomaly) == pytest.approx(anomaly)


@pytest.mark.parametrize(
    ("text", "satellite", "expected"),
    [
        (CATALOGUE, None, 'holds 4 satellites. Give "satellite" the number'),
        (CATALOGUE, "debris", "names 2 satellites"),
        (CATALOGUE, "RESHUCUB", 'no satellite "RESHUCUB". It has 57168 RESHUCUBE-2'),
        (CATALOGUE, 7, "line 18: the checksum is"),
        (f"{ONE[:-1]}4\n{TWO}", None, "line 1: the checksum is 4, but the line adds up to 3"),
        (f"{ONE}\n{TWO[:50]}", None, "line 2: this is not a whole line 2"),
        (f"{ONE}\n{TWO.replace('150.', '15.')}", None, "69 and 68 characters wide"),
        (ONE, None, "line 1: there is not a line 2"),
        (f"{ONE}\n{edited('00005').splitlines()[1]}", None, "there is not a line 2"),
        (signed(ONE.replace("-3 0", "-3 4")) + "\n" + TWO, None, "SGP4-XP"),
        ("No GP data found", None, "no element set"),
        (as_csv(FIELDS | {"EPOCH": "29/03/2026 03:45"}), None, "line 2: EPOCH should be a date"),
        (as_csv(FIELDS | {"ECCENTRICITY": "1.2"}), None, "eccentricity 1.2"),
        (as_csv(FIELDS | {"INCLINATION": "97,5"}), None, "has 12 cells"),
        (as_csv(FIELDS).replace("INCLINATION", "INCLINATION [rad]"), None, "ATION is missing"),
        ("Title\n\n" + as_csv(FIELDS | {"BSTAR": ""}), None, "line 4: BSTAR is missing"),
        (as_csv(FIELDS | {"BSTAR": "nan"}), None, "BSTAR"),
        (as_kvn(FIELDS | {"MEAN_ELEMENT_THEORY": "DSST"}), None, "only SGP4"),
        (as_kvn(FIELDS | {"TIME_SYSTEM": "TAI"}), None, "only UTC"),
        (as_xml(FIELDS)[:-9], None, "XML is damaged"),
        (json.dumps([FIELDS])[:-9], None, "JSON is damaged"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_trusted_is_refused_with_the_cause(text, satellite, expected):
    with pytest.raises(ValueError, match=re.escape(expected)):
        choose(text, satellite, NOW)


@pytest.mark.parametrize("write", [as_kvn, as_csv, json.dumps])
def test_joined_files_of_messages_are_all_read(write):
    older = FIELDS | {"EPOCH": "2026-03-01T00:00:00"}
    text = "\n".join(map(write, [older, FIELDS, older]))
    assert NOW - choose(text, None, NOW).epoch < timedelta(hours=1)


def assert_read_as_sgp4_reads_it_collapsed_or_not(text):
    lines = [line for line in text.splitlines() if line[:2] in ("1 ", "2 ")]
    records = zip(read_tles(text), read_tles(re.sub(" +", " ", text)), strict=True)
    for (record, collapsed), one, two in zip(records, lines[::2], lines[1::2], strict=True):
        if (signed(one), signed(two)) != (one[:69], two[:69]):
            assert "checksum" in str(record.content)
            continue
        reference = Satrec.twoline2rv(one, two)
        assert record.number == reference.satnum
        assert position(record.content.satrec(), 5) == pytest.approx(
            position(reference, 5), abs=1e-4
        )
        assert astuple(collapsed.content) == astuple(record.content)


def test_unusual_fields_read_as_sgp4_reads_them_collapsed_or_not():
    changes = [
        (" .00011526  00000+0  46194-3", "-.00011526 -12345-5 -46194-2"),
        (" 46194-3 0  999", " 00000-0 0    2"),
        ("26088.", "98001."),
        ("57168", "A0042"),
        ("57168", "00005"),
        ("15.2511997915205", "15.25119979    6"),
        (" 97.5113 150.1667 0012202", "  0.0113   0.1667 0000002"),
        ("0012202  36.1146 324.0913 15.25", "7012202 270.1146   4.0913  2.00"),
    ]
    sets = ["\n".join(signed(line.replace(*change)) for line in TLE) for change in changes]
    sets.append(f"{ONE[:-1]}0\n{TWO}")
    assert_read_as_sgp4_reads_it_collapsed_or_not("\n# a comment\n0 A NAME\n".join(sets))


@pytest.mark.parametrize(
    "name", ["spot-5.tle", "hypso1.tle", "spacetrack_3le_2022_alpha5.txt", "SGP4-VER.TLE"]
)
def test_public_files_read_as_sgp4_reads_them_collapsed_or_not(name):
    assert_read_as_sgp4_reads_it_collapsed_or_not(sample(f"tle/{name}").read_text())


METADATA = {
    "OBJECT_NAME": "RESHUCUBE-2",
    "OBJECT_ID": "2023-091C",
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "TEME",
    "TIME_SYSTEM": "UTC",
    "MEAN_ELEMENT_THEORY": "SGP/SGP4",
}
TLE_PARAMETERS = {
    "EPHEMERIS_TYPE": "0",
    "CLASSIFICATION_TYPE": "U",
    "ELEMENT_SET_NO": "0999",
    "REV_AT_EPOCH": "15205",
    "BSTAR": "-.46194E-4",
    "MEAN_MOTION_DOT": "-1.6E-7",
    "MEAN_MOTION_DDOT": "0",
}
WHOLE = FIELDS | METADATA | TLE_PARAMETERS


def as_nested_xml(fields):
    def block(name, keys):
        tags = "".join(f"\n  <{key}>{fields[key]}</{key}>" for key in keys)
        return f"<{name}>{tags}\n</{name}>"

    elements = [key for key in fields if key not in METADATA | TLE_PARAMETERS]
    data = block("meanElements", elements) + block("tleParameters", TLE_PARAMETERS)
    segment = f"<segment>{block('metadata', METADATA)}<data>{data}</data></segment>"
    return f'<omm id="CCSDS_OMM_VERS" version="2.0"><header/><body>{segment}</body></omm>'


WHOLE_MESSAGES = {
    "csv": as_csv(WHOLE),
    "xml": as_nested_xml(WHOLE),
    "xml with no object id": as_nested_xml(WHOLE | {"OBJECT_ID": ""}),
    "aligned kvn": as_kvn(WHOLE | {"EPOCH": "2026-088T03:45:54.152064"}).replace(" =", "    =  "),
    "indented json": json.dumps([WHOLE | {"EPHEMERIS_TYPE": 0, "BSTAR": -4.6194e-5}], indent=4),
}


@pytest.mark.parametrize("form", WHOLE_MESSAGES)
def test_a_message_with_every_keyword_reads_as_sgp4_reads_it(form):
    reference = Satrec()
    omm.initialize(reference, next(omm.parse_xml(io.StringIO(as_nested_xml(WHOLE)))))
    assert_flies_like(WHOLE_MESSAGES[form], reference, "Reshucube 2")


@pytest.mark.parametrize(("name", "parse"), [("csv", omm.parse_csv), ("xml", omm.parse_xml)])
def test_public_messages_read_as_sgp4_reads_them(name, parse):
    path, reference = sample(f"omm/sample_omm.{name}"), Satrec()
    with path.open() as file:
        omm.initialize(reference, next(parse(file)))
    assert_flies_like(path.read_text(), reference, "Vanguard 1")


@pytest.mark.parametrize(
    ("name", "epoch"),
    [
        ("OMMExample1.txt", "2007-03-05T10:34:41.4264Z"),
        ("OMM-empty-object-id.xml", "2021-03-22T13:21:09.224928Z"),
        ("sample_omm.json", "2025-02-14T14:36:48.662784Z"),
    ],
)
def test_awkward_public_messages_are_read(name, epoch):
    found = choose(sample(f"omm/{name}").read_text(), None, NOW)
    assert found.epoch == datetime.fromisoformat(epoch)


def test_a_set_keeps_its_name_after_a_line_1_that_has_no_line_2():
    orphan = signed(ONE.replace("57168", "11111"))
    records = read_tles(f"LOST\n{orphan}\nWHOLE\n{ONE}\n{TWO}")
    assert [(each.number, each.name) for each in records] == [(11111, "LOST"), (57168, "WHOLE")]
