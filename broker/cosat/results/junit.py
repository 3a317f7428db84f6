"""A run's outcome as JUnit XML, which CI systems show as tests."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cosat.errors import ScenarioError
from cosat.results.folder import write_whole
from cosat.results.verdicts import Verdict

COMPLETES = "the run completes"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(
    file: Path, name: str, seconds: float, verdicts: Sequence[Verdict], error: str | None
) -> None:
    """A test for each check, and one for reaching the end."""
    counts = {"tests": len(verdicts) + 1, "errors": int(error is not None)}
    counts["failures"] = sum(not verdict.passed for verdict in verdicts)
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", {key: str(n) for key, n in counts.items()}, name=name)
    whole = SubElement(suite, "testcase", classname=name, name=COMPLETES, time=f"{seconds:.3f}")
    suite.set("time", f"{seconds:.3f}")
    if error is not None:
        SubElement(whole, "error", message=error.partition("\n")[0]).text = error
    for verdict in verdicts:
        case = SubElement(suite, "testcase", classname=name, name=verdict.name, time="0")
        account = f"{verdict.statement}: {verdict.measured}"
        if not verdict.passed:
            SubElement(case, "failure", message=account).text = account
        SubElement(case, "system-out").text = account
    indent(root)
    text = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], tostring(root, "unicode"))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n')
    except OSError as failure:
        raise ScenarioError(f"Cannot write {file}: {failure.strerror}.") from None
