"""A recording's topics as a plotly figure."""

from collections.abc import Iterable, Mapping
from html import escape
from itertools import cycle, groupby, islice
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np

from cosat.errors import ScenarioError
from cosat.results.folder import Manifest
from cosat.results.plots import (
    FEW_POINTS,
    MAX_COMPONENTS,
    axis_title,
    component_names,
    points_per_line,
)
from cosat.results.series import Series
from cosat.results.store import Floats
from cosat.results.traces import thin

_DEFAULT_ROWS = 8
_MAX_TEXTS = 20  # different values of one topic, each of which gets a tick

# In pixels.
_ROW_HEIGHT = 130
_LINE_HEIGHT = 20  # of a legend's entry, or of a tick's text
_ROW_GAP = 45
_MARGIN = 50

# Okabe and Ito's palette as in report.js, with grey for black so that it shows on a dark theme.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777")


class _Row(NamedTuple):
    """One topic, ready to draw."""

    t: Floats
    lines: dict[str, Floats]
    axis: dict[str, Any]

    def height(self) -> int:
        labels = max(len(self.lines), len(self.axis.get("ticktext", ())))
        return max(_ROW_HEIGHT, _LINE_HEIGHT * labels)


def default_topics(recording: Mapping[str, Series], manifest: Manifest) -> list[str]:
    """A few topics with samples: the checked ones, then each federate's first, and so on."""
    checks = manifest.get("scenario", {}).get("checks", [])
    checked = [check.get("topic") for check in checks]
    by_federate = groupby(recording, key=lambda topic: topic.partition("/")[0])
    ranks = {topic: rank for _, own in by_federate for rank, topic in enumerate(own)}
    topics = sorted(recording, key=lambda topic: (topic not in checked, ranks[topic]))
    worth_a_row = (t for t in topics if len(recording[t].t) and not _obstacle(recording[t]))
    return list(islice(worth_a_row, _DEFAULT_ROWS))


def figure_of(recording: Mapping[str, Series], topics: list[str], named: Iterable[str]) -> Any:
    """A plotly figure with a row for each topic.

    One that cannot be plotted is left out, unless it is among `named` or no other is left.
    """
    from plotly.subplots import make_subplots

    shown = [topic for topic in topics if not _obstacle(recording[topic])]
    for topic in topics:
        if topic not in shown and (topic in named or not shown):
            why = _obstacle(recording[topic])
            raise ScenarioError(f'Cannot plot {topic}: {why}. See recording["{topic}"].values.')
    if not shown:
        raise ScenarioError("The recording has nothing to plot.")

    points = points_per_line(recording[topic].values.shape[1:] for topic in shown)
    rows = [_row(recording[topic], points) for topic in shown]
    heights = [row.height() for row in rows]
    height = sum(heights) + _ROW_GAP * (len(rows) - 1)
    figure = make_subplots(
        len(rows),
        shared_xaxes=True,
        row_heights=heights,
        vertical_spacing=_ROW_GAP / height,
        subplot_titles=[_title(topic, recording[topic]) for topic in shown],
    )
    for number, (topic, row) in enumerate(zip(shown, rows, strict=True), 1):
        _draw(figure, number, topic, row, is_stepped=recording[topic].values.dtype.kind != "f")
    figure.update_annotations(x=0, xanchor="left", font_size=13)
    figure.update_xaxes(title_text="time (s)", row=len(rows))
    figure.update_xaxes(exponentformat="none")
    return figure.update_layout(
        height=height + 2 * _MARGIN, margin={"t": _MARGIN, "b": _MARGIN}, hovermode="x unified"
    )


def _obstacle(series: Series) -> str | None:
    """Why a topic cannot be plotted, if it cannot."""
    if series.values.dtype != object or not len(series.t):
        return None
    if isinstance(series.values[0], bytes):
        return "it holds bytes"
    if len(set(series.values)) > _MAX_TEXTS:
        return f"it has more than {_MAX_TEXTS} different texts"
    return None


def _title(topic: str, series: Series) -> str:
    notes = [f"frame {series.frame}"] if series.frame else []
    if prod(series.values.shape[1:]) > MAX_COMPONENTS:
        notes.append(f"the first {MAX_COMPONENTS} components")
    if not len(series.t):
        notes.append("nothing was published")
    return escape(", ".join([topic, *notes]), quote=False)


def _row(series: Series, points: int) -> _Row:
    values = series.values
    axis: dict[str, Any] = {"title_text": axis_title(series.unit), "exponentformat": "e"}
    step = float(np.median(np.diff(series.t))) if len(series.t) > 1 else inf
    if values.dtype == object:
        levels = {text: level for level, text in enumerate(dict.fromkeys(values))}
        values = np.array([levels[text] for text in values], int)
        axis["tickvals"] = list(levels.values())
        axis["ticktext"] = [escape(text[:30], quote=False) for text in levels]
        step = inf  # a text holds until the next, however long that takes
    elif values.dtype == bool:
        axis |= {"tickvals": [0, 1], "ticktext": ["false", "true"], "range": [-0.2, 1.2]}
    shape = values.shape[1:]
    names = component_names(shape, series.frame)
    columns = values.reshape(len(values), prod(shape))[:, : len(names)]
    t, thinned = thin([(series.t, columns)], len(values), points, step)
    return _Row(t, dict(zip(names, thinned.T, strict=True)), axis)


def _draw(figure: Any, number: int, topic: str, row: _Row, is_stepped: bool) -> None:
    """Fill the row of this number, counted from 1, and put its own legend beside it."""
    legend = f"legend{number + 1}"  # plotly's further legends start at 2
    for (name, values), colour in zip(row.lines.items(), cycle(_COLOURS)):
        figure.add_scatter(
            x=row.t,
            y=values,
            name=name or topic,
            mode="lines+markers" if len(row.t) < FEW_POINTS else "lines",
            marker_size=4,
            line={"color": colour, "width": 1.3, "shape": "hv" if is_stepped else "linear"},
            legend=legend,
            showlegend=len(row.lines) > 1,
            row=number,
            col=1,
        )
    y_axis = figure.get_subplot(number, 1).yaxis.update(row.axis)
    _, top = y_axis.domain
    figure.update_layout({legend: {"y": top, "yanchor": "top"}})
