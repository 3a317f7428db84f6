"""The manual's examples run, and its links lead somewhere."""

import re
import shutil
import subprocess
import sys

import pytest

import cosat
from bench import ROOT, command
from cosat.scenario.dry_run import dry_run
from cosat.scenario.sources import Overrides

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"(?:as `([\w.]+)`[^\n]*:\n\n)?```(python|py|jsonc?)\n(.*?)```", re.DOTALL)
# The walk through flight support has a test of its own.
RUN_HERE = [p for p in PAGES if EXAMPLE.search(p.read_text()) and p.stem != "flight-support"]


@pytest.mark.parametrize("page", RUN_HERE, ids=str)
def test_examples_work(page, tmp_path):
    """A block marked "py" is one that cannot run by itself."""
    shutil.copy(ROOT / "scenarios" / "masses.py", tmp_path)
    for name, language, text in EXAMPLE.findall(page.read_text()):
        path = tmp_path / (name or f"example.{language}")
        path.write_text(text)
        if language == "python":
            subprocess.run([sys.executable, path], cwd=tmp_path, check=True, timeout=100)
        elif '"command"' in text:
            assert cosat.run(path).complete
        elif '"sources"' in text:
            assert command("codegen", path, "controller", cwd=tmp_path).returncode == 0
            assert dry_run(path, Overrides()).plan.federates
        elif '"federates"' in text:
            assert dry_run(path, Overrides()).plan.federates


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_architecture_page_names_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text()
    roots = [ROOT, ROOT / "broker/cosat", ROOT / "federates/cosat_adcs"]
    paths = re.findall(r"`([\w/]+(?:/|\.pyi?))`", page)
    assert len(paths) > 30
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []
