"""Sending what each model prints to that federate's log, also when several share a process."""

import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, Self, TextIO, cast

from cosat.results.folder import log_path


class Logs(ExitStack):
    """While entered, printed text goes to the log of `current_federate`."""

    def __init__(self, folder: Path | None, *, echo: bool = False) -> None:
        """With `echo`, the text also goes where it would have gone, as a debugger needs.

        A host with no run folder does not enter this, and its terminal is the log.
        """
        super().__init__()
        self.current_federate: str | None = None
        self.echo = echo
        self._folder = folder

    def __enter__(self) -> Self:
        self.enter_context(redirect_stdout(cast(TextIO, _Stream(self, sys.stdout))))
        self.enter_context(redirect_stderr(cast(TextIO, _Stream(self, sys.stderr))))
        return self

    def write(self, text: str) -> None:
        """Add text to the log of the federate at work, or with no folder, to standard error."""
        if self._folder is None:
            sys.stderr.write(text)
        elif self.current_federate is not None:
            append_to_log(self._folder, self.current_federate, text)


def append_to_log(folder: Path, federate: str, text: str) -> None:
    """Add text to a federate's log in a run's folder, if that can be done.

    A log that cannot be written is no reason to stop a run, or to hide why one stopped.
    """
    with suppress(OSError), log_path(folder, federate).open("ab") as log:
        log.write(text.encode(errors="backslashreplace"))


class _Stream:
    def __init__(self, logs: Logs, original: TextIO) -> None:
        self._logs = logs
        self._original = original

    def write(self, text: str) -> int:
        self._logs.write(text)
        if self._logs.echo or self._logs.current_federate is None:
            self._original.write(text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)
