"""A recording's figure and its summary. None of these runs leaves a folder behind."""

import subprocess
import sys

import numpy as np
import pytest

import cosat
from bench import run, toy

HOSTILE = "</td><img src=x onerror=document.title='owned'><b>$x$ & %{x}"
VECTOR = {"shape": [3], "unit": "rad/s", "frame": "body"}


@pytest.fixture(scope="module")
def mixed():
    return run(
        toy("vector", "Source", value="[t, -t, 1]", port=VECTOR),
        toy("matrix", "Source", value="t * np.eye(4)", port={"shape": [4, 4]}),
        toy("flag", "Source", value="t > 10", port={"dtype": "bool"}),
        toy(
            "mode",
            "Source",
            value="{0: 'safe', 1: 'sun', 2: 'safe', 30: 'nadir'}.get(t)",
            port={"dtype": "str"},
        ),
        toy("log", "Source", value="str(t)", port={"dtype": "str"}),
        toy("packet", "Source", value="b'x'", port={"dtype": "bytes"}),
        toy("silent", "Source", value="None", port=VECTOR),
        duration=30,
        checks=[{"name": "slow", "topic": "vector/out", "below": "1 rad/s"}],
    )


def titles(figure):
    return [title.text for title in figure.layout.annotations]


def test_each_topic_has_a_row_with_its_unit_and_components_over_one_time_axis(mixed):
    figure = mixed.plot(["flag/out", "vec*", "vector"])
    assert titles(figure) == ["flag/out", "vector/out, frame body"]
    assert [line.name for line in figure.data] == ["flag/out", "x", "y", "z"]
    assert figure.data[2].x.tolist() == mixed["vector/out"].t.tolist()
    assert figure.data[2].y.tolist() == mixed["vector/out"].values[:, 1].tolist()
    assert figure.layout.yaxis2.title.text == "rad/s"
    assert (figure.layout.xaxis.matches, figure.layout.xaxis2.title.text) == ("x2", "time (s)")


def test_texts_and_flags_are_steps_between_named_levels(mixed):
    figure = mixed.plot(["mode", "flag"])
    mode, flag = figure.data
    levels = figure.layout.yaxis.ticktext
    assert [levels[int(level)] for level in mode.y] == ["safe", "sun", "safe", "nadir"]
    assert figure.layout.yaxis2.ticktext == ("false", "true")
    assert flag.y.tolist() == [0] * 11 + [1] * 20
    assert mode.line.shape == flag.line.shape == "hv"


def test_a_pattern_skips_what_cannot_be_plotted_and_a_title_says_what_is_missing(mixed):
    assert titles(mixed.plot("*/out")) == [
        "vector/out, frame body",
        "matrix/out, the first 12 components",
        "flag/out",
        "mode/out",
        "silent/out, frame body, nothing was published",
    ]


@pytest.mark.parametrize(
    ("topics", "complaint"),
    [
        (["flag", "packet/out"], "Cannot plot packet/out: it holds bytes"),
        ("log", "Cannot plot log/out: it has more than 20 different texts"),
        ("vectr/out", 'Did you mean "vector/out"'),
    ],
)
def test_what_cannot_be_plotted_is_refused(mixed, topics, complaint):
    with pytest.raises(cosat.ScenarioError, match=complaint):
        mixed.plot(topics)


def test_by_default_eight_topics_are_plotted_and_checked_ones_come_first():
    sources = [toy(f"s{k}", "Source", value="t" if k else "None") for k in range(12)]
    recording = run(*sources, checks=[{"topic": "s11/out", "below": 9}])
    assert titles(recording.plot()) == [f"s{k}/out" for k in (11, 1, 2, 3, 4, 5, 6, 7)]
    with pytest.raises(cosat.ScenarioError, match="nothing to plot"):
        run(sources[0]).plot()


def test_a_long_topic_is_thinned_and_keeps_its_peak_and_its_gap():
    value = "None if 40_000 < t < 50_000 else 9 * (t == 12_345)"
    (line,) = run(toy("a", "Source", value=value), duration=80_000).plot().data
    assert len(line.x) < 21_000
    assert np.nanmax(line.y) == 9
    assert line.x[np.isnan(line.y)] == pytest.approx([50_000], abs=10)


def test_a_recording_and_its_parts_have_short_reprs(mixed):
    assert repr(mixed).endswith(": 1 of 1 checks failed, 7 topics>")
    assert (
        repr(mixed["vector/out"])
        == "<Series: 31 samples, t = 0 to 30 s, shape (3,), unit rad/s, frame body>"
    )
    assert repr(mixed["silent/out"]).startswith("<Series: 0 samples, shape")
    assert repr(mixed.checks) == '[<Verdict on "slow": fail, 42.438 rad/s at t = 30 s>]'


def test_plotly_is_imported_only_to_plot():
    code = "import cosat, sys; cosat.run('two-masses', placement='single')._repr_html_()"
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'plotly' not in sys.modules"], check=True
    )


def test_the_summary_of_a_failed_run_has_the_error():
    with pytest.raises(cosat.RunError) as failure:
        run(toy("a", "Actor", do="raise OSError('<no disk>')"))
    html = failure.value.recording._repr_html_()
    assert "run failed" in html
    assert "&lt;no disk&gt;" in html


def test_in_a_browser_users_text_stays_text_and_takes_the_themes_colour(browser):
    recording = run(
        toy("a", "Source", port={"unit": HOSTILE, "frame": HOSTILE}),
        toy("b", "Source", value="'<b>on'", port={"dtype": "str"}),
        toy("c", "Actor", do=f"self.warn({HOSTILE!r})"),
        name=HOSTILE,
        checks=[{"name": HOSTILE, "topic": "a/out", "below": 9}],
    )
    content = recording._repr_html_() + recording.plot(["a", "b"]).to_html(full_html=False)
    with browser.new_page(offline=True) as page:
        page.set_content(f'<body style="background: black; color: rgb(1, 2, 3)">{content}')
        assert page.locator(".ytitle").text_content() == HOSTILE
        assert page.locator(".annotation-text").first.text_content() == f"a/out, frame {HOSTILE}"
        assert page.locator(".y2tick").text_content() == "<b>on"
        assert page.locator("img").count() == 0
        assert page.inner_text(".cosat p") == f"{HOSTILE} passed"
        assert page.inner_text(".message") == f"c: {HOSTILE}"
        assert page.locator("tr", has_text="pass").locator("td").nth(1).inner_text() == HOSTILE
        cells = page.locator("tr", has_text="a/out").locator("td")
        assert cells.all_inner_texts() == ["a/out", HOSTILE, HOSTILE, "5"]
        assert cells.first.evaluate("cell => getComputedStyle(cell).color") == "rgb(1, 2, 3)"
