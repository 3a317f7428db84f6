"""The two ways to fail, by bad input or in a run, and the wording that their messages share."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from heapq import nlargest
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

MAX_CHOICES = 20  # that a message lists
_MAX_COMPARED = 100  # choices, by difflib


class ScenarioError(ValueError):
    """Bad input, found before anything ran or was written."""


class RunError(RuntimeError):
    """A run stopped before its end.

    `federate` and `time` (seconds) say who failed and when, where that is known.
    `recording` is the `Recording` of what came before, or None.
    """

    is_relayed = False

    def __init__(self, cause: str, federate: str | None = None, time: float | None = None):
        super().__init__(cause, federate, time)
        self.cause = cause
        self.federate = federate
        self.time = time
        self.recording: Any = None

    def __str__(self) -> str:
        if self.is_relayed:
            return self.cause
        who = "The run" if self.federate is None else f'Federate "{self.federate}"'
        when = "" if self.time is None else f" at t = {self.time:.15g} s"
        return f"{who} failed{when}: {self.cause}"

    @classmethod
    def relayed(cls, account: object) -> Self:
        """A failure elsewhere, in the broker's words."""
        error = cls(f"The broker stopped the run. {account}")
        error.is_relayed = True
        return error

    @classmethod
    def from_model(cls, error: BaseException, method: str, federate: str, time: float) -> Self:
        """Describe an exception from a model's method, without cosat's frames in its traceback."""
        if isinstance(error, cls) and error.federate == federate:  # it says all that is needed
            return error
        package = Path(__file__).parent
        frames = error.__traceback__
        while frames and Path(frames.tb_frame.f_code.co_filename).is_relative_to(package):
            frames = frames.tb_next
        trace = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
        return cls(f"{method}() raised {type(error).__name__}.\n{trace}", federate, time)


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence, with its leading space, that points from a wrong name to the valid ones."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = wrong.casefold()
    if nearest := get_close_matches(folded, _likeliest(folded, by_folded), n=1):
        return f' Did you mean "{by_folded[nearest[0]]}"?'
    if not by_folded:
        return " There are none."
    names = list(by_folded.values())
    ending = ", ..." if len(names) > MAX_CHOICES else "."
    return f" Choose from: {', '.join(names[:MAX_CHOICES])}{ending}"


def _likeliest(wrong: str, choices: Iterable[str]) -> list[str]:
    """The choices that share the most pairs of letters with a name, which is quick to find."""
    pairs = set(pairwise(wrong))
    return nlargest(
        _MAX_COMPARED, choices, key=lambda each: len(pairs.intersection(pairwise(each)))
    )


def plural(count: int, noun: str) -> str:
    """A count with its noun, as "1 problem" or "2 problems"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
