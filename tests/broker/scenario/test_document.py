import json

import pytest

import cosat
from bench import MODELS, problems

FILE = f"""// Comments and trailing commas are welcome.
{{
  "duration": "1 s", /* "duration": 2, */
  "step": 1,
  "federates": [
    {{"name": "a", "model": "{MODELS}:Settings",
     "params": {{"label": "http://x/*y*/,] \\" é\xa0",}},
    }}, // the last
  ],
}}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("indent", ["  ", "\t", "\xa0\xa0"])
def test_comments_and_commas_go_and_strings_stay(tmp_path, encoding, indent):
    path = tmp_path / "s.json"
    path.write_bytes(FILE.replace("  ", indent).replace("\n", "\r\n").encode(encoding))
    recording = cosat.run(path, placement="single")
    assert json.loads(recording["a/json"].values[0])["label"] == 'http://x/*y*/,] " é\xa0'
    assert recording.manifest["duration"] == 1


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"", "is empty"),
        (b"[]", "should hold one object"),
        (b'{\n "step": 1\n "seed": 2}', "line 3, column 2: Expecting ','"),
        (b"{,}", "line 1, column 2"),
        (b'{"federates": [1,,]}', "line 1"),
        ("{\n\u201cstep\u201d: 1}".encode(), "line 2, column 1: JSON needs straight double quotes"),
        (b'{"extends": "C:\\work\\a.json"}', "backslash must be doubled"),
        (b'{\n"name": "caf\xe9"}', "line 2, column 13: This text is not Unicode"),
        (b"[" * 100_000, "Nested deeper than the limit"),
        (b'{"seed": ' + b"9" * 5000 + b"}", "digits"),
        (b'{"step": 1,\n"step": 2}', "line 2, step: this key is given twice"),
        (b'{"duration": NaN}', "line 1, duration:"),
        (bytes(range(256)), "line 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_refused_with_the_place(tmp_path, data, expected):
    (tmp_path / "s.json").write_bytes(data)
    assert expected in problems(tmp_path / "s.json")


def test_a_stray_byte_in_a_comment_does_no_harm(tmp_path):
    (tmp_path / "s.json").write_bytes(b"// caf\xe9\n" + FILE.encode())
    assert cosat.run(tmp_path / "s.json", placement="single").passed
