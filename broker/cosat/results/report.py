"""report.html: one file that needs no network, with the checks, the wiring and every topic."""

import json
from collections.abc import Iterator
from html import escape
from itertools import islice
from math import prod
from pathlib import Path
from string import Template

from cosat.federate import Port
from cosat.results.diagram import diagram
from cosat.results.folder import REPORT, Manifest
from cosat.results.page import badge, figure, plot_of, write_page
from cosat.results.plots import MAX_COMPONENTS, Plot, Plots
from cosat.results.store import StoredTopic
from cosat.results.verdicts import Verdict, outcome
from cosat.scenario.plan import Event, Plan
from cosat.scenario.wiring_text import describe_feed, describe_model, describe_port, describe_time
from cosat.units import SECOND
from cosat.values import NUMERIC

_MAX_TEXT_ROWS = 50


def write_report(folder: Path, plan: Plan, manifest: Manifest) -> None:
    """Write the report of the run in `folder`, however that run ended."""
    plots = Plots(folder, plan)
    verdicts = [Verdict(**verdict) for verdict in manifest["checks"]]
    body = Template(Path(__file__).with_suffix(".html").read_text("utf-8")).substitute(
        messages="".join(_messages(manifest)),
        checks="".join(_checks(plan, verdicts, plots)),
        events=_events(plan),
        event_times=json.dumps([event.at / SECOND for event in _in_run(plan)]),
        diagram=diagram(plan),
        wiring="".join(_wiring(plan)),
        topics="".join(_topics(folder, plan, plots)),
        duration=manifest["duration"],
    )
    result = badge(*outcome(manifest["status"], verdicts))
    script = Path(__file__).with_suffix(".js")
    write_page(folder / REPORT, manifest, result, _facts(plan, manifest), body, script)


def _facts(plan: Plan, manifest: Manifest) -> str:
    scenario = plan.scenario
    span = describe_time(scenario.duration)
    if manifest["status"] != "completed":
        span = f"{manifest['reached']:.10g} s of {span}"
    if scenario.epoch:
        span += f" from {scenario.epoch:%Y-%m-%d %H:%M:%S} UTC"
    how = f"{scenario.mode} · seed {scenario.seed} · placement {manifest['placement']}"
    return f"{span} · {how} · ran in {manifest['wall_seconds']:.1f} s"


def _messages(manifest: Manifest) -> Iterator[str]:
    if manifest["error"]:
        yield f'<pre class="error">{escape(manifest["error"])}</pre>'
    for warning in manifest["warnings"]:
        yield f'<p class="warning">{escape(warning)}</p>'


def _checks(plan: Plan, verdicts: list[Verdict], plots: Plots) -> Iterator[str]:
    if not verdicts:
        why = "The run did not reach its end, so no check was judged." if plan.checks else "None."
        yield f'<p class="quiet">{why}</p>'
    for check, verdict in zip(plan.checks, verdicts, strict=False):
        plot = plots.of_check(check)
        if plot and verdict.worst is not None:
            plot["worst"] = {"t": verdict.time, "value": verdict.worst, "passed": verdict.passed}
            # Samples that do not count may be so large that they would flatten those that do.
            ceiling = 2 * max(verdict.worst, *plot["limits"])
            is_norm = verdict.kind == "worst" and check.measure.component is None
            if is_norm and check.when == "always" and plot["peak"] > 10 * ceiling:
                plot["ceiling"] = ceiling
        statement = "" if check.statement == check.name else f"{check.statement}: "
        mark = badge(verdict.passed, "pass" if verdict.passed else "fail")
        yield figure(f"{mark} {escape(check.name)}", statement + verdict.measured, _plot(plot))


def _in_run(plan: Plan) -> list[Event]:
    return [event for event in plan.scenario.events if event.at < plan.scenario.duration]


def _events(plan: Plan) -> str:
    rows = "".join(
        f"<tr><th>{number}</th><td>{describe_time(event.at)}</td><td>{escape(event.label)}</td></tr>"
        for number, event in enumerate(_in_run(plan), 1)
    )
    return f'<h2>Events</h2><figure id="events"><table>{rows}</table></figure>' if rows else ""


def _wiring(plan: Plan) -> Iterator[str]:
    for wired in plan.federates:
        feeds = "".join(
            f"<div><b>{escape(name)}</b> &larr; "
            f"{escape(describe_feed(plan, wired.inputs[name], feed))}</div>"
            for name, feed in wired.feeds.items()
            if feed.terms
        )
        about = escape(f"{describe_model(wired)}, every {describe_time(wired.step)}")
        yield f"<tr><th>{escape(wired.name)}<small>{about}</small></th><td>{feeds}</td></tr>"


def _topics(folder: Path, plan: Plan, plots: Plots) -> Iterator[str]:
    for place, wired in enumerate(plan.federates):
        anchor = f'<span id="federate-{place}"></span>'
        left_out = []
        for output, port in wired.outputs.items():
            topic = f"{wired.name}/{output}"
            if topic not in plan.recorded:
                left_out.append(output)
                continue
            if port.dtype in NUMERIC:
                body = _plot(plots.of_topic(topic, port))
            else:
                body = _text_table(StoredTopic(folder, topic), port)
            yield figure(anchor + escape(topic), _notes(port, plan.recorded[topic]), body)
            anchor = ""
        if left_out:
            yield figure(anchor + escape(wired.name), f"Not recorded: {', '.join(left_out)}.", "")


def _notes(port: Port, every: int) -> str:
    notes = [port.doc] if port.doc else []
    if port.frame:
        notes.append(f"Frame: {port.frame}.")
    if prod(port.shape) > MAX_COMPONENTS:
        notes.append(f"The first {MAX_COMPONENTS} components of {describe_port(port)}.")
    if every:
        notes.append(f"Recorded every {describe_time(every)}.")
    return " ".join(notes)


def _plot(plot: Plot | None) -> str:
    if plot is None:
        return '<p class="quiet">Nothing was published.</p>'
    html = plot_of(plot)
    if plot["thinned"]:
        html += "<small>Thinned: each stretch shows its least and greatest value.</small>"
    return html


def _text_table(stored: StoredTopic, port: Port) -> str:
    """The first changes of a text topic. Bytes are only counted."""
    if port.dtype is bytes or not stored.count:
        return f'<p class="quiet">{stored.count} values.</p>'
    rows = [
        f"<tr><td>{stamp / SECOND:.10g} s</td><td>{escape(text[:3000])}</td></tr>"
        for stamp, text in islice(_changes(stored), _MAX_TEXT_ROWS)
    ]
    html = f'<div class="scroll"><table>{"".join(rows)}</table></div>'
    if len(rows) == _MAX_TEXT_ROWS:
        html += f"<small>The first {_MAX_TEXT_ROWS} changes.</small>"
    return html


def _changes(stored: StoredTopic) -> Iterator[tuple[int, str]]:
    previous = None
    for stamp, blob in stored.blobs():
        if blob != previous:
            yield stamp, blob.decode(errors="replace")
        previous = blob
