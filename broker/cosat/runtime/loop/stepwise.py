"""A federate to which the broker grants each step, with the samples that it sees.

That is so in an iterated group, for a script, and where each step is to be timed. The time rule
has been applied, so a loop of one federate forms the inputs and takes the step.
"""

from fractions import Fraction
from typing import Any

from cosat import values
from cosat.compiler.kinds import WORD
from cosat.network.federate_roles import Role
from cosat.runtime.hosted_federate import HostedFederate
from cosat.runtime.logs import Logs
from cosat.runtime.loop.layout import Timing, Wiring
from cosat.runtime.loop.loop import Loop
from cosat.runtime.loop.tables import NEVER, column
from cosat.runtime.step_marker import StepMarker
from cosat.scenario.plan import Feed, Term
from cosat.schedule.grants import Outputs, Step


class Stepwise:
    """Takes one federate's steps as they are granted."""

    def __init__(
        self, federate: HostedFederate, role: Role, logs: Logs, marker: StepMarker
    ) -> None:
        self._federate = federate
        self._logs = logs
        # Two subscriptions to one topic may see different samples, so each term gets a history.
        sources: list[str] = []
        private: dict[str, Feed] = {}
        for name, feed in role.feeds.items():
            terms: list[Term] = []
            for term in feed.terms:
                sources.append(f"/{len(sources)}")
                terms.append(term._replace(topic=sources[-1]))
            private[name] = feed._replace(terms=tuple(terms), max_age=None)
        wiring = Wiring(federate.name, Fraction(1), private, federate.interface, federate.rows)
        timing = Timing(NEVER, "gauss-seidel", {"": -1, federate.name: role.place})
        self.loop = Loop([federate], [wiring], timing, logs, marker)
        layout = self.loop.layout
        self.loop.readers[0].feeds_as_written = role.feeds
        self._sources = [layout.histories[source] for source in sources]
        self._outputs = [layout.histories[topic] for topic in self.loop.topics]
        self._start = column(layout.federates, "start")
        self._end = column(layout.federates, "end")
        self._limit = column(layout.federates, "limit")
        self._first_links = layout.links.copy()
        layout.federates["end"][1:] = NEVER

    def take(self, step: Step) -> Outputs:
        """Take one step, and give its outputs."""
        start, end, _ = step
        self._logs.current_federate = self._federate.name
        self._federate.before_try(start, end)
        self.begin(step)
        self.loop.run()
        return self.outputs()

    def begin(self, step: Step) -> None:
        """Make this the one step that the loop can take."""
        start, end, seen = step
        self._start[0] = start
        self._end[0] = end
        self._limit[0] = end
        self.loop.layout.links[:] = self._first_links
        for history, visible in zip(self._sources, seen, strict=True):
            history.clear()
            for stamp, value in _as_list(visible):
                while not history.add(values.block_of(history.port, stamp, value)):
                    history.grow()

    def outputs(self) -> Outputs:
        """Give the encoded outputs of the step just taken, with None for one that is not set."""
        outputs: list[bytes | None] = []
        for history in self._outputs:
            block = history.take()
            history.clear()
            if block is None:
                outputs.append(None)
            elif isinstance(block, bytes):
                outputs.append(block[WORD:])  # what follows the stamp
            else:
                _, text = block[0]
                outputs.append(text)
        return outputs


def _as_list(visible: Any) -> Any:
    """Give as a sequence what a step sees of a term: nothing, one sample, or a list of them."""
    if not visible:
        return ()
    return (visible,) if isinstance(visible[0], int) else visible
