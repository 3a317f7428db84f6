import multiprocessing
import os
import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

import cosat
from bench import COSAT, free_address, save, scenario, steps_in, topic_files, toy, wait_until


def pytest_collection_modifyitems(items):
    """The slow files first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: not {"scenarios", "network", "campaign"} & set(item.path.parts))


@pytest.fixture
def start(tmp_path):
    """Starts `cosat` in the background. Whatever a test leaves running is killed."""
    started = []

    def start(*arguments, prefix=()):
        line = [*prefix, COSAT, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(line, cwd=tmp_path, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()
        process.stderr.close()


class Hosts:
    """Federates "a" and "b" in a loop, each to be started by hand, as is their broker."""

    def __init__(self, folder, start):
        self.folder, self.start, self.address = folder, start, free_address()
        self.out = folder / "out"
        self.write()

    def write(self, model="Actor", duration=10**6, a=None, b=None, **params):
        if model == "Actor":
            wire, params = "in", {"traces": str(self.folder), "pause": 0.005} | params
        else:
            wire, params = "in0", {"inputs": 1} | params
        self.scenario = scenario(
            toy("a", model, {wire: "b/out"}, **params | (a or {})),
            toy("b", model, {wire: "a/out"}, **params | (b or {})),
            duration=duration,
        )
        save(self.folder / "s.json", self.scenario)

    def broker(self, *flags, out="out", **options):
        return self.start(
            "broker", "s.json", "--bind", self.address, "--out", out, *flags, **options
        )

    def federate(self, name, *flags, via=None, **options):
        return self.start(
            "federate", "s.json", name, "--broker", via or self.address, *flags, **options
        )

    def wait_for_steps(self, more=3):
        before = steps_in(self.out)
        wait_until(lambda: steps_in(self.out) > before + more)

    def assert_same_as_a_local_run(self, out="out"):
        cosat.run(self.scenario, placement="single", out=self.folder / "local", overwrite=True)
        assert topic_files(self.folder / out) == topic_files(self.folder / "local")


@pytest.fixture
def hosts(tmp_path, start):
    return Hosts(tmp_path, start)


@pytest.fixture(scope="module")
def run_single():
    """`cosat.run` in placement single, in a helper process: one JVM, and not in the test runner."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        yield lambda *source, **keys: pool.apply(cosat.run, source, keys | {"placement": "single"})


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if program is None and not os.environ.get("CI"):
        pytest.skip("neither Chromium nor Chrome is installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--enable-unsafe-swiftshader"]
        )


@pytest.fixture
def show(browser, tmp_path):
    """Opens a folder's report, and fails on any script error or request for another file."""
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", trouble.append)
    page.on("request", lambda sent: sent.url.endswith("/report.html") or trouble.append(sent.url))

    def show(folder=tmp_path):
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield show
    page.close()
    assert trouble == []
