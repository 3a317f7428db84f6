"""The frame and the pieces of a page that needs no network. Arguments named html are trusted."""

import json
from collections.abc import Mapping
from html import escape
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any


def page(
    about: Mapping[str, Any], badge_html: str, facts: str, body_html: str, script: Path
) -> str:
    """`about` has the keys "name", "scenario" and "versions", as a manifest does."""
    here = Path(__file__).parent
    return Template((here / "page.html").read_text("utf-8")).substitute(
        name=escape(about["name"]),
        description=escape(about["scenario"].get("description", "")),
        badge=badge_html,
        facts=escape(facts),
        body=body_html,
        versions=escape(", ".join(map(" ".join, about["versions"].items()))),
        style=(here / "page.css").read_text("utf-8"),
        plotly=(resources.files("plotly") / "package_data/plotly.min.js").read_text("utf-8"),
        script=script.read_text("utf-8"),
    )


def badge(good: bool, text: str) -> str:
    return f'<span class="badge {"good" if good else "bad"}">{escape(text)}</span>'


def figure(title_html: str, note: str, body_html: str) -> str:
    caption = f"<figcaption>{title_html}<small>{escape(note)}</small></figcaption>"
    return f"<figure>{caption}{body_html}</figure>"


def plot_of(data: Any) -> str:
    """A place for a plot, followed by its data for the page's script."""
    text = json.dumps(data).replace("<", "\\u003c")
    return f'<div class="plot"></div><script type="application/json">{text}</script>'
