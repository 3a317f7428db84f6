"""Scenario files as tests, and the fixture `run_scenario`.

pytest loads this in every project that has cosat installed, so it imports little until it is used.
"""

import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from fnmatch import fnmatch
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import pytest

import cosat

_LIKE_A_SCENARIO = re.compile(r"(?i)\b(federates?|extends?|subscriptions)\W?\s*:|\.py:\w")


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add cosat's settings to pytest's."""
    parser.addini("cosat_files", "Scenario files to collect.", "args", default=["test_*.json"])
    group = parser.getgroup("cosat")
    group.addoption("--cosat-out", metavar="DIR", help="Keep each run, with its report, in DIR.")
    group.addoption("--cosat-placement", choices=["auto", "processes", "single"], default="auto")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.File | None:
    """Collect a file that matches `cosat_files`, or a JSON file named on the command line."""
    patterns = parent.config.getini("cosat_files")
    is_named = file_path.suffix == ".json" and parent.session.isinitpath(file_path)
    if not (is_named or any(fnmatch(file_path.name, pattern) for pattern in patterns)):
        return None
    with suppress(cosat.ScenarioError):
        # A file of test data may well have such a name. A scenario with a slip in it must count.
        if not _LIKE_A_SCENARIO.search(cosat.read_text(file_path)) and not is_named:
            return None
    return ScenarioFile.from_parent(parent, path=file_path)


class ScenarioFile(pytest.File):
    """Runs once. Each check is a test."""

    def collect(self) -> Iterator[pytest.Item]:
        """A test for each check, or if there is none, one test that the run completes."""
        from cosat.results.junit import COMPLETES
        from cosat.scenario.dry_run import dry_run
        from cosat.scenario.sources import Overrides

        names: list[str] = []
        with suppress(cosat.ScenarioError, cosat.RunError):  # the run will say so, as a failed test
            names = [check.name for check in dry_run(self.path, Overrides()).plan.checks]
        for index, name in enumerate(names):
            unique = name if names.count(name) == 1 else f"{name} ({index + 1})"
            yield CheckItem.from_parent(self, name=unique, index=index)
        if not names:
            yield CheckItem.from_parent(self, name=COMPLETES, index=None)

    @cached_property
    def outcome(self) -> "cosat.Recording | Exception":
        """The recording of the scenario's one run, or the error that stopped it."""
        try:
            return _run(self.config, self.nodeid, self.path, {})
        except (cosat.ScenarioError, cosat.RunError) as error:
            return error


class CheckItem(pytest.Item):
    """The check of a scenario file that has this index. With no index, the whole run."""

    def __init__(self, *, index: int | None, **keys: Any) -> None:
        super().__init__(**keys)
        self._index = index

    def runtest(self) -> None:
        """Fail if the run did, or if the check does not hold."""
        assert isinstance(self.parent, ScenarioFile)
        outcome = self.parent.outcome
        if isinstance(outcome, Exception):
            pytest.fail(str(outcome), pytrace=False)
        verdicts = outcome.checks if self._index is None else [outcome.checks[self._index]]
        for verdict in verdicts:
            if not verdict.passed:
                pytest.fail(f"{verdict.statement}: {verdict.measured}", pytrace=False)

    def reportinfo(self) -> tuple[Path, None, str]:
        """The file and the name under which pytest reports it."""
        return self.path, None, self.name


@pytest.fixture
def run_scenario(request: pytest.FixtureRequest) -> "Callable[..., cosat.Recording]":
    """`cosat.run`, with a scenario's path counted from the test's own file."""
    numbers = count(1)
    folder = request.path.parent

    def run(scenario: Any, **options: Any) -> "cosat.Recording":
        __tracebackhide__ = True
        if isinstance(scenario, str | Path) and (folder / scenario).is_file():
            scenario = folder / scenario
        return _run(request.config, f"{request.node.nodeid}-{next(numbers)}", scenario, options)

    return run


def _run(config: pytest.Config, test: str, scenario: Any, options: Any) -> "cosat.Recording":
    __tracebackhide__ = True
    usual = {"placement": config.getoption("cosat_placement")}
    kept = config.getoption("cosat_out")
    if kept and "out" not in options:
        stem = re.sub(r"[^A-Za-z0-9_]+", "-", test)[-100:]
        checksum = zlib.crc32(ascii(test).encode())
        usual["out"] = config.invocation_params.dir / kept / f"{stem}-{checksum:08x}"
        usual["overwrite"] = True
    return cosat.run(scenario, **usual | options)
