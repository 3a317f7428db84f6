"""The time rule for its commonest case: one process, and the same step for every federate.

Federates then step in rounds, in the order of the list, and each subscription always looks back by
the same number of rounds. So what a step sees is a fixed choice of slots from one table, which
holds each topic's newest sample in this round, then in the round before, and so on.
"""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from cosat.scenario.plan import Plan
from cosat.schedule.scheduler import Sample

MAX_LOOK_BACK = 16  # rounds; the whole table moves in each

Table = list[Sample | None]


class Turn(NamedTuple):
    """One federate's part in a round."""

    see: Callable[[Table], Sequence[Any]]
    slots: list[tuple[int, int]]
    """For each output that has a subscriber, its index and where its sample goes."""


class Lockstep:
    @staticmethod
    def suits(plan: Plan) -> bool:
        step = plan.federates[0].step
        longest_delay = 0 if plan.scenario.duration % step else MAX_LOOK_BACK * step
        return step.denominator == 1 and all(
            wired.step == step
            and not any(port.every_sample for port in wired.inputs.values())
            and all(feed.delay <= longest_delay for feed in wired.feeds.values())
            for wired in plan.federates
        )

    def __init__(self, plan: Plan) -> None:
        self._plan, self._step = plan, int(plan.federates[0].step)
        self._places = {wired.name: place for place, wired in enumerate(plan.federates)}
        feeds = [feed for wired in plan.federates for feed in wired.feeds.values()]
        heard = dict.fromkeys(term.topic for feed in feeds for term in feed.terms)
        self._slots = {topic: slot for slot, topic in enumerate(heard)}
        depth = 2 + max((-(-feed.delay // self._step) for feed in feeds), default=0)
        self.table: Table = [None] * (depth * len(heard))
        self._start = self._end = 0

    def rounds(self) -> Iterator[tuple[int, int]]:
        """The start and end of each round after that of `initialize`."""
        table, width, duration = self.table, len(self._slots), self._plan.scenario.duration
        for start in range(0, duration, self._step):
            table[width:] = table[:-width]
            self._start, self._end = times = start, min(start + self._step, duration)
            yield times
        self._start = duration

    def turn(self, place: int, *, initializing: bool) -> Turn:
        wired, width = self._plan.federates[place], len(self._slots)
        chosen: list[int] = []
        aging = []
        for feed in wired.feeds.values():
            for term in feed.terms:
                before = self._places[term.federate] < place
                sees_end = before and (initializing or self._plan.scenario.mode == "gauss-seidel")
                rounds_back = -(-feed.delay // self._step) + (not sees_end)
                if feed.max_age is not None:
                    aging.append((len(chosen), sees_end, feed.delay + feed.max_age))
                chosen.append(self._slots[term.topic] + width * rounds_back)
        topics = (f"{wired.name}/{output}" for output in wired.outputs)
        slots = [(i, self._slots[topic]) for i, topic in enumerate(topics) if topic in self._slots]
        return Turn(self._young(_picker(chosen), aging) if aging else _picker(chosen), slots)

    def reached(self) -> int:
        return self._start

    def _young(
        self, pick: Callable[[Table], Sequence[Any]], aging: list[tuple[int, bool, int]]
    ) -> Callable[[Table], Sequence[Any]]:
        def see(table: Table) -> Sequence[Any]:
            seen = list(pick(table))
            for index, sees_end, span in aging:
                if seen[index] and seen[index][0] < (self._end if sees_end else self._start) - span:
                    seen[index] = None
            return seen

        return see


def _picker(slots: list[int]) -> Callable[[Table], Sequence[Any]]:
    """itemgetter, but a sequence even of one slot or none."""
    if len(slots) > 1:
        return itemgetter(*slots)
    return itemgetter(slice(slots[0], slots[0] + 1) if slots else slice(0))
