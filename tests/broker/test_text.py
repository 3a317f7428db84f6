import pytest

import cosat

TEXT = "première ligne\nsecond\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_way_of_saving_reads_the_same(tmp_path, encoding, line_end):
    (tmp_path / "file").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert cosat.read_text(tmp_path / "file") == TEXT


def test_a_code_page_is_not_guessed(tmp_path):
    (tmp_path / "file").write_bytes("é\xa0x".encode("cp1252"))
    assert cosat.read_text(tmp_path / "file") == "\ufffd\xa0x"


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(cosat.ScenarioError, match=r"absent\.txt: No such file"):
        cosat.read_text(tmp_path / "absent.txt")
