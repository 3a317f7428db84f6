"""A run's outcome as JUnit XML, which CI systems show as tests."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from time import monotonic
from typing import Self
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cosat.errors import ScenarioError
from cosat.results.folder import write_whole
from cosat.results.verdicts import Verdict
from cosat.text import check_path

COMPLETES = "the run completes"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def remove_junit(file: Path) -> None:
    """Remove an earlier JUnit file, which may be green. Raises ScenarioError for any other file."""
    check_path(file)
    if not file.is_file():
        return
    try:
        with file.open("rb") as opened:
            start = opened.read(500)
        if start and b"<testsuite" not in start:
            raise ScenarioError(f"{file} exists, and is not a JUnit file.")
        if file.is_symlink():
            file.write_bytes(b"")
        else:
            file.unlink()
    except OSError as error:
        raise ScenarioError(f"Cannot replace {file}: {error.strerror}.") from None


class JUnitReport:
    """However its `with` block ends, writes a test for each verdict and one for reaching the end.

    With no file, it does nothing.
    """

    def __init__(self, file: str | os.PathLike[str] | None, scenario: object) -> None:
        self.name = Path(scenario).stem if isinstance(scenario, str | os.PathLike) else "scenario"
        self.verdicts: Sequence[Verdict] = ()
        self._file = Path(file) if file else None
        self._started_at = monotonic()

    def __enter__(self) -> Self:
        if self._file:
            remove_junit(self._file)
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._file is None:
            return
        root = Element("testsuites")
        root.append(self._suite(error))
        indent(root)
        text = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], tostring(root, "unicode"))
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            write_whole(self._file, f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n')
        except OSError as failure:
            raise ScenarioError(f"Cannot write {self._file}: {failure.strerror}.") from None

    def _suite(self, error: BaseException | None) -> Element:
        seconds = f"{monotonic() - self._started_at:.3f}"
        suite = Element(
            "testsuite",
            tests=str(len(self.verdicts) + 1),
            errors="0" if error is None else "1",
            failures=str(sum(not verdict.passed for verdict in self.verdicts)),
            name=self.name,
            time=seconds,
        )
        whole = SubElement(suite, "testcase", classname=self.name, name=COMPLETES, time=seconds)
        if error is not None:
            account = str(error) or type(error).__name__
            SubElement(whole, "error", message=account.partition("\n")[0]).text = account
        for verdict in self.verdicts:
            case = SubElement(suite, "testcase", classname=self.name, name=verdict.name, time="0")
            account = f"{verdict.statement}: {verdict.measured}"
            if not verdict.passed:
                SubElement(case, "failure", message=account).text = account
            SubElement(case, "system-out").text = account
        return suite
