"""`cosat watch`: a live table on a terminal, and plain lines anywhere else."""

import sys
from collections import Counter
from collections.abc import Iterator
from time import monotonic
from typing import Any

import numpy as np

from cosat.errors import RunError
from cosat.network.observing import Update, observe

LINE_INTERVAL = 1.0  # seconds between plain updates


class _Screen:
    def __init__(self, patterns: list[str]) -> None:
        self._patterns = patterns
        self._latest: dict[str, tuple[float, Any]] = {}
        self._skipped: Counter[str] = Counter()

    def lines(self, update: Update) -> Iterator[str]:
        self._latest |= {topic: samples[-1] for topic, samples in update.values.items() if samples}
        self._skipped.update(update.skipped)
        waiting = f", waiting for {', '.join(update.waiting_for)}" if update.waiting_for else ""
        yield f"t = {update.time:.10g} s of {update.duration:.10g} s{waiting}"
        width = max(map(len, [*update.federates, *update.topics])) + 2
        for name, (state, time) in update.federates.items():
            yield f"{name:<{width}}  {state}, at {time:.10g} s"
            for topic in (topic for topic in update.topics if topic.startswith(f"{name}/")):
                yield f"  {topic:<{width}}{self._value(topic, update.topics[topic].unit)}"
        if update.time and not update.topics:
            yield f"No topic matches {' or '.join(self._patterns)}."

    def _value(self, topic: str, unit: str | None) -> str:
        if topic not in self._latest:
            return "no value yet"
        value = self._latest[topic][1]
        text = f"{value!r:.60}"  # repr, so that text cannot move the cursor
        if isinstance(value, float | np.ndarray):
            numbers = np.ravel(value)
            text = " ".join(f"{x:11.5g}" for x in numbers[:6]) + " ..." * (len(numbers) > 6)
        skipped = f"  ({self._skipped[topic]} skipped)" if self._skipped[topic] else ""
        return f"{text} {'' if unit in (None, '1') else unit}".rstrip() + skipped


def watch(run: str, patterns: list[str], key: str | None, wait: float) -> None:
    screen, updates = _Screen(patterns), observe(run, patterns, key=key, wait=wait)
    if sys.stdout.isatty():
        from rich.live import Live
        from rich.text import Text

        with Live(auto_refresh=False) as live:
            for update in updates:
                text = Text("\n".join(screen.lines(update)), no_wrap=True, overflow="ellipsis")
                live.update(text, refresh=True)
    else:
        due = 0.0
        for update in updates:
            lines = list(screen.lines(update))
            if monotonic() >= due or update.ended:
                due = monotonic() + LINE_INTERVAL
                print(*lines, "", sep="\n", flush=True)
    if update.error:
        raise RunError.relayed(update.error)
    print("The run completed.")
