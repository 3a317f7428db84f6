"""The way of a published value into the schedule and the recording, in any placement."""

from collections.abc import Callable

from cosat import values
from cosat.scenario.plan import Plan
from cosat.schedule.grants import Outputs
from cosat.schedule.iteration import Iterating
from cosat.schedule.scheduler import Scheduler
from cosat.values import Block


class Collector:
    """Hands what federates publish to the scheduler, and as blocks to `record`.

    `record` takes the index of a topic in the plan, and a block of its samples.
    """

    def __init__(
        self, plan: Plan, scheduler: Scheduler | Iterating, record: Callable[[int, Block], None]
    ) -> None:
        self._scheduler = scheduler
        self._record = record
        self._indexes = {topic: index for index, topic in enumerate(plan.topics)}
        self._outputs = [
            [(self._indexes[f"{wired.name}/{name}"], port) for name, port in wired.outputs.items()]
            for wired in plan.federates
        ]

    def add_outputs(self, place: int, outputs: Outputs) -> None:
        """Take in the outputs of one step of a federate that is granted each step."""
        for publisher, stamp, published in self._scheduler.settle(place, outputs):
            for (index, port), value in zip(self._outputs[publisher], published):  # noqa: B905 (slow)
                if value is not None:
                    self._record(index, values.block_of(port, stamp, value))

    def add_block(self, topic: str, block: Block) -> None:
        """Take in samples that a federate in a stepping loop has published."""
        self._scheduler.publish(topic, block)
        self._record(self._indexes[topic], block)
