"""The summary of a recording that a notebook shows."""

from collections.abc import Mapping
from html import escape

from cosat.results.folder import Manifest
from cosat.results.page import badge
from cosat.results.verdicts import Verdict, outcome

# Text takes the notebook's own colour, and every background but a badge's is translucent.
_STYLE = """<style>
.cosat .badge { color: white; border-radius: 4px; padding: 1px 6px; white-space: nowrap }
.cosat .good { background: #17794a }
.cosat .bad { background: #c0292d }
.cosat .message { border-left: 4px solid #d99a00; background: #d99a0022; padding: 4px 8px;
  margin: 6px 0; white-space: pre-wrap }
.cosat .message.error { border-color: #c0292d; background: #c0292d22 }
.cosat .rows { max-height: 24em; overflow: auto; margin: 8px 0 }
.cosat .rows table { border-collapse: collapse; margin: 0; color: inherit }
.cosat .rows :is(th, td) { text-align: left; padding: 3px 12px 3px 4px;
  border-bottom: 1px solid #8884 }
</style>"""


def summary_html(manifest: Manifest, verdicts: list[Verdict], samples: Mapping[str, int]) -> str:
    """How a run went, with its checks, warnings and topics. `samples` counts each topic's."""
    result = badge(*outcome(manifest["status"], verdicts))
    parts = [f"<p><b>{escape(manifest['name'])}</b> {result}</p>"]
    if manifest["error"]:
        parts.append(f'<div class="message error">{escape(manifest["error"])}</div>')
    parts += [f'<div class="message">{escape(warning)}</div>' for warning in manifest["warnings"]]
    checks = [
        [badge(c.passed, "pass" if c.passed else "fail"), escape(c.name), escape(c.measured)]
        for c in verdicts
    ]
    topics = [
        [escape(text or "") for text in (topic, port["unit"], port["frame"], str(samples[topic]))]
        for topic, port in manifest["topics"].items()
    ]
    parts.append(_table(["", "Check", "Measured"], checks))
    parts.append(_table(["Topic", "Unit", "Frame", "Samples"], topics))
    # The last two classes keep Jupyter from typesetting what lies between two dollar signs.
    return f'<div class="cosat tex2jax_ignore mathjax_ignore">{_STYLE}{"".join(parts)}</div>'


def _table(headings: list[str], rows_html: list[list[str]]) -> str:
    if not rows_html:
        return ""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows_html)
    return f'<div class="rows"><table><tr>{head}</tr>{body}</table></div>'
