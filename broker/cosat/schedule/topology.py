"""The clocks of a run, linked as its federates subscribe to each other."""

from collections import Counter
from collections.abc import Sequence
from math import ceil

from cosat import values
from cosat.scenario.plan import Plan, Wired
from cosat.schedule.clocks import LOOP_WINDOW_STEPS, Clock, Link, Loop, Subscribers, steps_ahead


class Topology:
    """Builds a plan's clocks, loops and subscribers. `loops` has the places in each loop."""

    def __init__(self, plan: Plan, loops: Sequence[Sequence[int]]) -> None:
        self._plan = plan
        self.clocks = [
            Clock(place, federate, plan.scenario.duration)
            for place, federate in enumerate(plan.federates)
        ]
        self.loops = [
            Loop(index, [self.clocks[place] for place in places])
            for index, places in enumerate(loops)
        ]
        self.subscribers: dict[str, Subscribers] = {}
        """By topic. A topic that is read only within its own loop has none."""
        self._ports = plan.topics
        self._by_name = {clock.name: clock for clock in self.clocks}

        for clock, federate in zip(self.clocks, plan.federates, strict=True):
            self._subscribe(clock, federate)
        for clock, federate in zip(self.clocks, plan.federates, strict=True):
            for index, output in enumerate(federate.outputs):
                if subscribers := self.subscribers.get(f"{federate.name}/{output}"):
                    clock.subscribers[index] = subscribers
        for loop in self.loops:
            window = self._window_of(loop)
            for clock in loop.clocks:
                clock.window = window
                loop.dependants |= clock.dependants
        for clock in self._outside_cycles():
            clock.batch_span = clock.window // 8

    def _subscribe(self, clock: Clock, federate: Wired) -> None:
        for name, feed in federate.feeds.items():
            every = federate.inputs[name].every_sample
            for term in feed.terms:
                publisher = self._by_name[term.federate]
                is_before = publisher.place < clock.place
                link = Link(publisher, feed, term, every, is_before, self._plan.scenario.mode)
                clock.links.append(link)
                publisher.dependants[clock.place] = clock
                if clock.loop and clock.loop is publisher.loop:
                    continue
                first = Subscribers(term.topic, self._ports[term.topic])
                subscribers = self.subscribers.setdefault(term.topic, first)
                if not clock.loop:
                    subscribers.links.append(link)
                elif clock.loop not in subscribers.loops:
                    subscribers.loops.append(clock.loop)
                    clock.loop.publishers[publisher.name] = publisher

    def _window_of(self, loop: Loop) -> int:
        """How far a loop may run ahead. Only what leaves the loop waits in the broker's memory."""
        if len(loop.clocks) == len(self.clocks):
            return 2 * self._plan.scenario.duration
        ports = [each.port for clock in loop.clocks for each in clock.subscribers.values()]
        size = 1 + sum(map(values.usual_size, ports))
        shortest_step = min(clock.step for clock in loop.clocks)
        return ceil(steps_ahead(LOOP_WINDOW_STEPS, size) * shortest_step)

    def _outside_cycles(self) -> list[Clock]:
        """The federates from which no chain of subscriptions leads into a cycle."""
        readers = Counter(link.publisher for clock in self.clocks for link in clock.links)
        found = [clock for clock in self.clocks if not readers[clock]]
        for clock in found:  # the list grows as it is read
            for link in clock.links:
                readers[link.publisher] -= 1
                if not readers[link.publisher]:
                    found.append(link.publisher)
        return found
