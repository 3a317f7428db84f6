import numpy as np
import pytest
from plotly.offline import get_plotlyjs

import cosat
from bench import run, toy
from cosat.results.traces import thin

HOSTILE = "</script><img src=x onerror=document.title='owned'><b>$name %{x}"


def test_the_report_shows_checks_wiring_and_data_with_units(tmp_path, show):
    recording = cosat.run("two-masses", out=tmp_path, placement="single")
    page = show()
    assert page.inner_text("h1") == "two-masses passed"
    assert recording.checks[1].measured in page.inner_text("#checks")
    assert "other ← right/position" in page.inner_text("#wiring")
    plot = page.locator("figure", has_text="left/velocity").locator(".plot")
    assert plot.locator(".ytitle").text_content() == "m/s"
    drawn = plot.evaluate("plot => Array.from(plot._fullData[0].y)")
    assert drawn == pytest.approx(recording["left/velocity"].values, rel=1e-6)


def test_dragging_zooms_every_plot_and_a_double_click_goes_back(tmp_path, show):
    cosat.run("two-masses", out=tmp_path, placement="single")
    page = show()
    box = page.locator(".plot").first.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 100, y, steps=5)
    page.mouse.up()
    every = "[...document.querySelectorAll('.plot')].map(p => p.layout.xaxis.range).every"
    page.wait_for_function(f"{every}(([from, to]) => from > 0.3 && to < 0.8)")
    page.wait_for_timeout(500)  # or the drag counts as the first click
    page.mouse.dblclick(x, y)
    page.wait_for_function(f"{every}(([from, to]) => from == 0 && to >= 1)")


def test_users_text_stays_text(tmp_path, show):
    run(
        toy("a", "Source", port={"unit": HOSTILE, "frame": HOSTILE, "doc": HOSTILE}),
        toy("b", "Source", value=repr(HOSTILE), port={"dtype": "str"}),
        toy("c", "Actor", do=f"self.warn({HOSTILE!r})"),
        name=HOSTILE,
        description=HOSTILE,
        out=tmp_path,
        checks=[{"name": HOSTILE, "topic": "a/out", "below": 1}],
    )
    page = show()
    assert page.title() == f"{HOSTILE} · cosat"
    assert page.locator("img").count() == 0
    assert page.locator(".ytitle").first.text_content() == HOSTILE
    assert page.inner_text(".warning") == f"c: {HOSTILE}"
    assert "1 of 1 checks failed" in page.inner_text("h1")


def test_a_failed_run_has_a_report_with_the_error(tmp_path, show):
    with pytest.raises(cosat.RunError):
        run(toy("a", "Actor", do=f"raise OSError({HOSTILE!r})"), out=tmp_path)
    page = show()
    assert "run failed" in page.inner_text("h1")
    assert HOSTILE in page.inner_text(".error")


def test_thinning_keeps_peaks_and_gaps():
    t = np.r_[0:50_000, 60_000:100_000].astype(float)
    rows = np.c_[np.where(t == 12_345, 9.0, 0.0), np.where(t == 77_777, -5.0, 1.0)]
    blocks = zip(np.array_split(t, 7), np.array_split(rows, 7), strict=True)
    times, thinned = thin(blocks, len(t), 1000, 1.0)
    assert len(times) < 1100
    assert (np.nanmax(thinned[:, 0]), np.nanmin(thinned[:, 1])) == (9, -5)
    assert times[np.isnan(thinned[:, 0])] == pytest.approx([60_000], abs=200)


def test_events_are_listed_and_marked_on_every_plot(tmp_path, show):
    events = [
        {"at": t, "federate": "a", "params": {"value": "0"}, "name": HOSTILE} for t in (3, 1, 9)
    ]
    run(toy("a", "Source"), toy("b", "Source"), events=events, out=tmp_path)
    page = show()
    assert page.inner_text("#events").split("\n") == [f"1\t1 s\t{HOSTILE}", f"2\t3 s\t{HOSTILE}"]
    marks = page.locator(".plot").evaluate_all(
        "all => all.map(p => p.layout.shapes.map(s => s.x0))"
    )
    assert marks == [[1, 3], [1, 3]]
    assert page.locator(".shapelayer path").count() == 4


def test_the_page_holds_all_of_plotly_and_takes_no_users_text_for_a_placeholder(tmp_path):
    run(toy("a", "Source"), name="$body $plotly é", out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<title>$body $plotly é · cosat</title>" in page
    assert f"<script>{get_plotlyjs()}</script>" in page
    assert page.endswith("</html>\n")
