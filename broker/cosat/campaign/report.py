"""A campaign's report.html."""

import json
import shlex
import warnings
from collections.abc import Iterator
from html import escape
from pathlib import Path

import numpy as np

from cosat.campaign.summary import CheckSummary, Summary, rate_in_words
from cosat.results.folder import REPORT
from cosat.results.page import badge, figure, plot_of, write_page
from cosat.results.plots import packed
from cosat.scenario.plan import Check
from cosat.units import SECOND

MAX_POINTS = 200  # of the grids
MAX_BINS = 40  # of a histogram


def resume(folder: Path) -> str:
    """The command that resumes the campaign in a folder."""
    path = f"./{folder}" if str(folder).startswith("-") else str(folder)
    return f"cosat sweep {shlex.quote(path)}"


def rerun(folder: Path, index: int) -> str:
    """The command that runs one case of the campaign in a folder again."""
    return f"{resume(folder)} --case {index}"


def write_report(summary: Summary) -> None:
    """Write report.html into the campaign's folder."""
    outcomes = summary.outcomes
    facts = f"{summary.headline} · {outcomes['fail']} failed · {outcomes['error']} broke off"
    status = "passed" if summary.passed else "failed"
    if not summary.is_complete:
        status = f"{outcomes.total()} of {summary.cases.count} cases done"
    file = summary.store.folder / REPORT
    body = "".join(_body(summary))
    script = Path(__file__).with_suffix(".js")
    write_page(file, summary.store.manifest, badge(summary.passed, status), facts, body, script)


def _body(summary: Summary) -> Iterator[str]:
    for text, cases in summary.warnings.most_common(10):
        yield f'<p class="warning">In {cases} of the cases: {escape(text)}</p>'
    for each in summary.checks:
        yield f'<h2>{escape(each.check.name)}</h2><div class="grid">'
        if each.traces:
            yield _envelope(each, summary.durations)
        if each.values:
            yield _histogram(each, with_interval=summary.cases.points == 1)
        yield _worst_cases(each, summary.store.folder)
        yield "</div>"
    yield from _errors(summary)
    yield from _grid(summary)
    yield from _varied(summary)


def _limits(check: Check) -> list[float]:
    scale, offset = check.to_unit
    bounds = (check.limits.above, check.limits.below)
    return [limit * scale + offset for limit in bounds if limit is not None]


def _envelope(each: CheckSummary, durations: set[float]) -> str:
    with warnings.catch_warnings(action="ignore"):  # of stretches in which no sample counts
        low, median, high = np.nanpercentile(each.traces, [5, 50, 95], axis=0)
    lines = {
        "least": each.least,
        "greatest": each.greatest,
        "low": low,
        "high": high,
        "median": median,
    }
    span, axis = (*durations, "time (s)") if len(durations) == 1 else (100.0, "% of the run")
    times = (np.arange(len(median)) + 0.5) / len(median) * span
    kept = np.flatnonzero(~np.isnan(median))
    samples_are_sparse = (np.diff(kept) > 1).all()
    if not samples_are_sparse:  # then an empty stretch is a gap, to be drawn as one
        kept = np.arange(len(median))
    plot = {
        **{name: packed(line[kept], "f4") for name, line in lines.items()},
        "t": packed(times[kept], "f8"),
        "axis": axis,
        "limits": _limits(each.check),
        "unit": escape(each.check.unit or ""),
    }
    return figure("Over time", each.check.statement, plot_of(plot))


def _histogram(each: CheckSummary, with_interval: bool) -> str:
    counts, edges = np.histogram(each.values, _edges(each.values))
    title = "The measured value"
    limits = _limits(each.check)
    if each.check.settles_by is not None:
        title = "The time to settle"
        limits = [each.check.settles_by / SECOND]
    plot = {
        "counts": counts.tolist(),
        "edges": edges.tolist(),
        "unit": escape(each.unit or ""),
        "limits": limits,
    }
    note = rate_in_words(each.passed, each.count, with_interval)
    if missing := each.count - len(each.values):
        note += f". {missing} have no value to show."
    return figure(title, note, plot_of(plot))


def _edges(values: list[float]) -> np.ndarray:
    low = min(values)
    high = max(values)
    margin = 0.0
    if np.isclose(low, high, rtol=1e-9, atol=0):
        margin = (abs(low) or 1) / 100
    bins = min(MAX_BINS, 2 * round(len(values) ** 0.5))
    return np.linspace(low - margin, high + margin, bins + 1)


def _worst_cases(each: CheckSummary, folder: Path) -> str:
    rows = "".join(
        f"<tr><td>{badge(worst.passed, str(worst.case))}</td>"
        f"<td>{escape(worst.verdict.measured)}<br>"
        f"<code>{escape(rerun(folder, worst.case))}</code></td></tr>"
        for worst in each.worst
    )
    note = "Each command reruns one, with all its topics."
    return figure("The worst cases", note, f"<table>{rows}</table>")


def _errors(summary: Summary) -> Iterator[str]:
    if summary.errors:
        yield "<h2>Cases that broke off</h2>"
    for case, error in summary.errors:
        command = rerun(summary.store.folder, case)
        yield f'<code>{escape(command)}</code><pre class="error">{escape(error)}</pre>'


def _grid(summary: Summary) -> Iterator[str]:
    grids = summary.cases.grids
    if not grids:
        return
    yield "<h2>By point of the grid</h2><figure><table><tr>"
    yield "".join(f"<th>{escape(target)}</th>" for target in grids) + "<th></th></tr>"
    for point, outcomes in enumerate(summary.by_point[:MAX_POINTS]):
        values = summary.cases.values(point)
        cells = [_shown(values[target]) for target in grids]
        cells.append(rate_in_words(outcomes["pass"], outcomes.total(), outcomes.total() > 1))
        yield f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
    yield "</table></figure>"


def _varied(summary: Summary) -> Iterator[str]:
    scenario = summary.store.manifest["scenario"]
    sweep = scenario.get("sweep", {})
    rows = {"seed": scenario.get("seed", 0), "sampling": sweep.get("sampling", "random")}
    yield "<h2>What varies</h2><figure><table>"
    for name, given in (sweep.get("vary", {}) | rows).items():
        yield f"<tr><th>{escape(name)}</th><td>{escape(_shown(given))}</td></tr>"
    yield "</table></figure>"


def _shown(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
