"""What a federate is made from."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from cosat.federate import Federate


class FederateSpec(NamedTuple):
    """All it takes to make one federate in any process. Every field fits in JSON."""

    name: str
    model: str
    params: Mapping[str, Any]
    epoch: str | None
    duration: float
    period: float
    seed: int
    subscribed: list[str]
    events: Sequence[tuple[int, Mapping[str, Any]]] = ()
    """From which nanosecond on it has which parameters."""
    iterated: bool = False

    def create(self, model: type[Federate], on_warning: Callable[[str], None]) -> Federate:
        return model.create(
            self.params,
            name=self.name,
            epoch=datetime.fromisoformat(self.epoch) if self.epoch else None,
            duration=self.duration,
            period=self.period,
            seed=self.seed,
            subscribed=self.subscribed,
            on_warning=on_warning,
        )
