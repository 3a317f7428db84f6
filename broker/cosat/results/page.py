"""The frame and the pieces of a page that needs no network. Arguments named html are trusted."""

import json
import re
from collections.abc import Mapping
from html import escape
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

from cosat.results.folder import replacing


def write_page(
    path: Path, about: Mapping[str, Any], badge_html: str, facts: str, body_html: str, script: Path
) -> None:
    """Write a page with plotly.js in it. `about` is a run's or a campaign's manifest."""
    here = Path(__file__).parent
    fields = {
        "name": escape(about["name"]),
        "description": escape(about["scenario"].get("description", "")),
        "badge": badge_html,
        "facts": escape(facts),
        "versions": escape(", ".join(map(" ".join, about["versions"].items()))),
        "style": (here / "page.css").read_text("utf-8"),
        "script": script.read_text("utf-8"),
    }
    # The body and plotly.js are megabytes each, so they go straight to the file.
    parts = re.split(r"\$body|\$plotly", (here / "page.html").read_text("utf-8"))
    head, middle, tail = (Template(part).substitute(fields) for part in parts)
    with replacing(path) as draft, draft.open("wb") as file:
        for text in (head, body_html, middle):
            file.write(text.encode(errors="backslashreplace"))
        file.write(_plotly_js().read_bytes())
        file.write(tail.encode())


def _plotly_js() -> Path:
    """The file plotly.min.js, found without importing plotly, which is slow."""
    package = find_spec("plotly")
    assert package
    assert package.origin
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def badge(good: bool, text: str) -> str:
    """HTML for a word or two on green if `good`, and otherwise on red."""
    return f'<span class="badge {"good" if good else "bad"}">{escape(text)}</span>'


def figure(title_html: str, note: str, body_html: str) -> str:
    """HTML for a box with a title, a note in small print, and a body."""
    caption = f"<figcaption>{title_html}<small>{escape(note)}</small></figcaption>"
    return f"<figure>{caption}{body_html}</figure>"


def plot_of(data: Any) -> str:
    """A place for a plot, followed by its data for the page's script."""
    text = json.dumps(data).replace("<", "\\u003c")
    return f'<div class="plot"></div><script type="application/json">{text}</script>'
