"""`cosat watch`: a live table on a terminal, and plain lines anywhere else."""

import sys
from collections import Counter
from collections.abc import Iterator
from time import monotonic
from typing import Annotated, Any

from typer import Argument

import cosat
from cosat.cli import options
from cosat.network.settings import DEFAULT_ADDRESS

LINE_INTERVAL = 1.0  # seconds between plain updates
SHOWN_NUMBERS = 6  # of each value


def watch(
    run: Annotated[
        str, Argument(metavar="[RUN]", help="A broker's address, or a running run's folder.")
    ] = DEFAULT_ADDRESS,
    patterns: Annotated[
        list[str] | None,
        Argument(metavar="[PATTERN]...", help="Federates, or topics like '*/rate'."),
    ] = None,
    key: options.Key = None,
    wait: options.Wait = 10.0,
) -> None:
    """Show a run's values, each federate's state, and who is being waited for."""
    patterns = patterns or ["*"]
    screen = _Screen(patterns)
    updates = cosat.observe(run, patterns, key=key, wait=wait)
    if sys.stdout.isatty():
        from rich.live import Live
        from rich.text import Text

        with Live(auto_refresh=False) as live:
            for update in updates:
                text = Text(screen.text(update), no_wrap=True, overflow="ellipsis")
                live.update(text, refresh=True)
    else:
        due = 0.0
        for update in updates:
            lines = screen.text(update)
            if monotonic() >= due or update.ended:
                due = monotonic() + LINE_INTERVAL
                print(lines, end="\n\n", flush=True)
    if update.error:
        raise cosat.RunError.relayed(update.error)
    print("The run completed.")


class _Screen:
    """Keeps each topic's latest value, since an update holds only what is new."""

    def __init__(self, patterns: list[str]) -> None:
        self._patterns = patterns
        self._latest: dict[str, Any] = {}
        self._skipped: Counter[str] = Counter()

    def text(self, update: "cosat.Update") -> str:
        for topic, samples in update.values.items():
            if samples:
                _, self._latest[topic] = samples[-1]
        self._skipped.update(update.skipped)
        return "\n".join(self._lines(update))

    def _lines(self, update: "cosat.Update") -> Iterator[str]:
        waiting = f", waiting for {', '.join(update.waiting_for)}" if update.waiting_for else ""
        yield f"t = {update.time:.10g} s of {update.duration:.10g} s{waiting}"
        width = max(map(len, [*update.federates, *update.topics])) + 2
        for name, (state, time) in update.federates.items():
            yield f"{name:<{width}}  {state}, at {time:.10g} s"
            for topic, port in update.topics.items():
                if topic.startswith(f"{name}/"):
                    yield f"  {topic:<{width}}{self._value(topic, port.unit)}"
        if update.time and not update.topics:
            yield f"No topic matches {' or '.join(self._patterns)}."

    def _value(self, topic: str, unit: str | None) -> str:
        import numpy as np

        if topic not in self._latest:
            return "no value yet"
        value = self._latest[topic]
        text = f"{value!r:.60}"  # repr, so that text cannot move the cursor
        if isinstance(value, float | np.ndarray):
            numbers = np.ravel(value)
            text = " ".join(f"{number:11.5g}" for number in numbers[:SHOWN_NUMBERS])
            if len(numbers) > SHOWN_NUMBERS:
                text += " ..."
        if unit and unit != "1":
            text += f" {unit}"
        if self._skipped[topic]:
            text += f"  ({self._skipped[topic]} skipped)"
        return text
