"""Progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import signal
import sys
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Self

from cosat.errors import RunError
from cosat.runtime.listener import Listener

if TYPE_CHECKING:
    from rich.progress import Progress

LINE_INTERVAL = 5.0  # seconds between plain lines


class Display(Listener):
    """Shows a run or a campaign. If a run stops early, it says where the recording is."""

    def __init__(self, unit: str) -> None:
        """The unit of progress is "s" for a run, and "cases" for a campaign."""
        self.folder = Path()
        self._has_started = False
        self._unit = unit
        self._stream = sys.stderr  # as it is now, before a model's output is redirected
        self._bar: Progress | None = None
        self._line_due = 0.0
        self._shown = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
        if self._has_started and self._unit == "s":
            kept = f"What was recorded is in {self.folder}"
            if isinstance(error, RunError):
                error.cause += f"\n{kept}"
            elif isinstance(error, KeyboardInterrupt):
                self.notice(f"Interrupted. {kept}")

    def notice(self, text: str) -> None:
        """Print a line, above the bar if there is one."""
        if self._bar:
            self._bar.console.out(text, style="yellow", highlight=False)
        else:
            print(text, file=self._stream, flush=True)

    def started(self, name: str, folder: Path) -> None:
        """Keep the folder, and on a terminal put up the bar."""
        self.folder = folder
        self._has_started = True
        self._line_due = monotonic() + LINE_INTERVAL
        if self._stream.isatty():
            self._bar = _start_bar(name)

    def progress(self, done: float, total: float) -> None:
        """Move the bar, or print a line if one is due."""
        if self._bar:
            text = f"{done:.6g} of {total:.6g} {self._unit}" if done else "starting"
            (task,) = self._bar.task_ids
            self._bar.update(task, total=total, completed=done, text=text, refresh=True)
        elif monotonic() >= self._line_due and done > self._shown:
            self._line_due = monotonic() + LINE_INTERVAL
            self._shown = done
            position = f"t = {done:.10g} s" if self._unit == "s" else f"{done:.10g}"
            self.notice(f"{position} of {total:.10g} {self._unit} ({done / total:.0%})")

    def finishing(self) -> None:
        """Compose stops every container once one has ended. The verdict must still get out."""
        signal.signal(signal.SIGTERM, signal.SIG_IGN)


def _start_bar(name: str) -> "Progress":
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[text]}"),
        progress.TimeRemainingColumn(),
        console=Console(file=sys.stderr),
        auto_refresh=False,  # no thread that would draw over a debugger's prompt
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    bar.add_task(name, total=None, text="starting")
    bar.start()
    return bar
