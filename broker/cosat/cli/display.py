"""Progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from cosat.runtime.recorder import Listener

LINE_INTERVAL = 5.0  # seconds between plain lines


@contextmanager
def display(name: str, unit: str = "s") -> Iterator[Listener]:
    if not sys.stderr.isatty():
        yield _Lines(unit)
        return
    bar = _Bar(name, unit)
    with bar.widget:
        yield bar


def tell(text: str) -> None:
    """Say something on standard error, where no display is open."""
    print(text, file=sys.stderr, flush=True)


class _Console(Listener):
    def finishing(self) -> None:
        # Compose stops every container once one has ended. The verdict must still get out.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)


class _Lines(_Console):
    def __init__(self, unit: str) -> None:
        self._stream, self._unit = sys.stderr, unit
        self._due, self._shown = monotonic() + LINE_INTERVAL, 0.0

    def progress(self, time: float, duration: float) -> None:
        if monotonic() >= self._due and time > self._shown:
            self._due, self._shown = monotonic() + LINE_INTERVAL, time
            done = f"t = {time:.10g} s" if self._unit == "s" else f"{time:.10g}"
            self.notice(f"{done} of {duration:.10g} {self._unit} ({time / duration:.0%})")

    def notice(self, text: str) -> None:
        print(text, file=self._stream, flush=True)


class _Bar(_Console):
    def __init__(self, name: str, unit: str) -> None:
        from rich import progress
        from rich.console import Console

        self.widget = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[time]}"),
            progress.TimeRemainingColumn(),
            console=Console(file=sys.stderr),
            auto_refresh=False,  # no thread that would draw over a debugger's prompt
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        )
        self._unit = unit
        self._task = self.widget.add_task(name, total=None, time="starting")

    def progress(self, time: float, duration: float) -> None:
        text = f"{time:.6g} of {duration:.6g} {self._unit}" if time else "starting"
        self.widget.update(self._task, total=duration, completed=time, time=text, refresh=True)

    def notice(self, text: str) -> None:
        self.widget.console.print(text, markup=False, highlight=False, emoji=False, style="yellow")
