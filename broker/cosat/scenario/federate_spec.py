"""What a federate is made from."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from cosat.federate import Federate


class FederateSpec(NamedTuple):
    """All it takes to make one federate in any process."""

    name: str
    model: str
    """The reference by which `find_model` finds the class."""
    params: Mapping[str, Any]
    epoch: datetime | None
    duration: float
    period: float
    seed: int
    subscribed: list[str]
    events: Sequence[tuple[int, Mapping[str, Any]]] = ()
    """For each event, its time in nanoseconds and all the parameters from then on."""
    iterated: bool = False

    def create(self, model: type[Federate], on_warning: Callable[[str], None]) -> Federate:
        """Make the federate of the class `model`, and call its `setup`."""
        return model.create(
            self.params,
            name=self.name,
            epoch=self.epoch,
            duration=self.duration,
            period=self.period,
            seed=self.seed,
            subscribed=self.subscribed,
            on_warning=on_warning,
        )
