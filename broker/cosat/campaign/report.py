"""A campaign's report.html."""

import json
import shlex
import warnings
from collections.abc import Iterator
from html import escape
from pathlib import Path

import numpy as np

from cosat.campaign.store import CaseStore
from cosat.campaign.summary import CheckSummary, Summary, rate_in_words
from cosat.results.folder import REPORT
from cosat.results.page import badge, figure, plot_of, write_page
from cosat.results.plots import packed
from cosat.units import SECOND

MAX_POINTS = 200  # of the grids


def resume(folder: Path) -> str:
    return f"cosat sweep {shlex.quote('./' * str(folder).startswith('-') + str(folder))}"


def rerun(folder: Path, index: int) -> str:
    return f"{resume(folder)} --case {index}"


def write_report(cases_done: CaseStore, summary: Summary, is_good: bool) -> None:
    done, count = summary.outcomes.total(), summary.cases.count
    failed = summary.outcomes["fail"]
    broke_off = summary.outcomes["error"]
    facts = f"{summary.headline} · {failed} failed · {broke_off} broke off"
    mark = badge(
        is_good,
        "passed" if is_good else "failed" if done == count else f"{done} of {count} cases done",
    )
    body = [
        f'<p class="warning">In {cases} of the cases: {escape(text)}</p>'
        for text, cases in summary.warnings.most_common(10)
    ]
    for check in summary.checks:
        body += [f"<h2>{escape(check.check.name)}</h2>", '<div class="grid">']
        body += [*_figures(check, summary, cases_done.folder), "</div>"]
    body += [*_errors(summary, cases_done.folder), *_grid(summary), *_varied(cases_done)]
    script = Path(__file__).with_suffix(".js")
    write_page(cases_done.folder / REPORT, cases_done.campaign, mark, facts, "".join(body), script)


def _figures(own: CheckSummary, summary: Summary, folder: Path) -> Iterator[str]:
    check = own.check
    scale, offset = check.to_unit
    bounds = [check.limits.above, check.limits.below]
    limits = [limit * scale + offset for limit in bounds if limit is not None]
    if own.traces:
        envelope = _envelope(own, summary.durations) | {
            "limits": limits,
            "unit": escape(check.unit or ""),
        }
        yield figure("Over time", check.statement, plot_of(envelope))
    if own.values:
        counts, edges = np.histogram(own.values, _edges(own.values))
        histogram = {
            "counts": counts.tolist(),
            "edges": edges.tolist(),
            "unit": escape(own.unit or ""),
        }
        histogram["limits"] = limits if check.settles_by is None else [check.settles_by / SECOND]
        note = rate_in_words(own.passed, own.count, summary.cases.points == 1)
        if missing := own.count - len(own.values):
            note += f". {missing} have no value to show."
        title = "The measured value" if check.settles_by is None else "The time to settle"
        yield figure(title, note, plot_of(histogram))
    rows = "".join(
        f"<tr><td>{badge(verdict.passed, str(index))}</td><td>{escape(verdict.measured)}<br>"
        f"<code>{escape(rerun(folder, index))}</code></td></tr>"
        for _, index, verdict in own.worst
    )
    yield figure(
        "The worst cases", "Each command reruns one, with all its topics.", f"<table>{rows}</table>"
    )


def _envelope(own: CheckSummary, durations: set[float]) -> dict[str, object]:
    """Of the side of each stretch that is nearer to the limit."""
    with warnings.catch_warnings(action="ignore"):  # of stretches in which no sample counts
        low, median, high = np.nanpercentile(own.traces, [5, 50, 95], axis=0)
    lines = {"least": own.extremes[0], "greatest": own.extremes[1], "low": low, "high": high}
    span, axis = (*durations, "time (s)") if len(durations) == 1 else (100.0, "% of the run")
    times = (np.arange(len(median)) + 0.5) / len(median) * span
    # Where samples are sparser than the stretches, the empty ones are no gaps.
    kept = ~np.isnan(median) | (not (np.diff(np.flatnonzero(~np.isnan(median))) > 1).all())
    drawn = {name: packed(line[kept], "f4") for name, line in (lines | {"median": median}).items()}
    return drawn | {"t": packed(times[kept], "f8"), "axis": axis}


def _edges(values: list[float]) -> np.ndarray:
    low, high = min(values), max(values)
    margin = (abs(low) or 1) / 100 if np.isclose(low, high, rtol=1e-9, atol=0) else 0
    return np.linspace(low - margin, high + margin, min(40, 2 * round(len(values) ** 0.5)) + 1)


def _errors(summary: Summary, folder: Path) -> Iterator[str]:
    if summary.errors:
        yield "<h2>Cases that broke off</h2>"
    for index, error in summary.errors:
        yield f'<code>{escape(rerun(folder, index))}</code><pre class="error">{escape(error)}</pre>'


def _grid(summary: Summary) -> Iterator[str]:
    if not (grids := summary.cases.grids):
        return
    yield "<h2>By point of the grid</h2><figure><table><tr>"
    yield "".join(f"<th>{escape(target)}</th>" for target in grids) + "<th></th></tr>"
    for point, outcomes in enumerate(summary.by_point[:MAX_POINTS]):
        values = summary.cases.values(point)
        cells = [_shown(values[target]) for target in grids]
        cells.append(rate_in_words(outcomes["pass"], outcomes.total(), outcomes.total() > 1))
        yield f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
    yield "</table></figure>"


def _varied(cases_done: CaseStore) -> Iterator[str]:
    scenario = cases_done.campaign["scenario"]
    sweep = scenario.get("sweep", {})
    rows = {"seed": scenario.get("seed", 0), "sampling": sweep.get("sampling", "random")}
    yield "<h2>What varies</h2><figure><table>"
    for name, given in (sweep.get("vary", {}) | rows).items():
        yield f"<tr><th>{escape(name)}</th><td>{escape(_shown(given))}</td></tr>"
    yield "</table></figure>"


def _shown(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
