"""An observer's side of the protocol: following a run from outside, with no effect on it."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from cosat import values
from cosat.errors import ScenarioError
from cosat.federate import Port
from cosat.network import wire
from cosat.network.connection import Connection
from cosat.units import SECOND

LIVE_FILE = "broker.json"  # in the run folder while it runs, readable only by its owner


@dataclass(frozen=True)
class Update:
    """How a run stands, and what was published since the last update."""

    epoch: datetime | None
    duration: float
    federates: dict[str, tuple[str, float]]
    """Each one's state and time. States: missing, waiting, stepping, lost, finalizing, done."""
    waiting_for: list[str]
    topics: dict[str, Port]
    """The topics that match the patterns. There are none until the run starts."""
    values: dict[str, list[tuple[float, Any]]]
    """By topic, the new (time, value) pairs."""
    skipped: dict[str, int]
    """By topic, how many values before those were missed because this observer fell behind."""
    ended: bool
    error: str | None

    @property
    def time(self) -> float:
        """The time that every federate has reached."""
        return min(time for _, time in self.federates.values())


def observe(
    run: str | PathLike[str],
    patterns: str | Iterable[str] = "*",
    *,
    key: str | PathLike[str] | None = None,
    wait: float = 10.0,
) -> Iterator[Update]:
    """Yield up to five updates a second until the run ends.

    `run` is a broker's address, or the folder of a run in progress on this machine. A pattern is a
    federate's name, or a topic in which * stands for anything. Raises ScenarioError if refused, and
    RunError if the broker is lost or does not answer within `wait` seconds.
    """
    access = _find_broker(str(run))
    wanted = [patterns] if isinstance(patterns, str) else list(patterns)
    request = ["observe", wire.VERSION, {"patterns": wanted, "token": access.get("token")}]
    topics: dict[str, Port] = {}
    counts: dict[str, int] = {}  # by topic, the number of the last value that came
    with Connection(access["address"], key or access.get("key"), wait) as connection:
        connection.on_handshake = lambda: connection.send(request)
        while True:
            match connection.receive():
                case ["topics", described, *_]:
                    for topic, (count, port) in described.items():
                        counts.setdefault(topic, count)
                        topics[topic] = wire.port_from_wire(port)
                case ["update", status, fresh, *_]:
                    update = _update(status, fresh, topics, counts)
                    yield update
                    if update.ended:
                        return
                    connection.send(request)


def _update(status: Any, fresh: Any, topics: dict[str, Port], counts: dict[str, int]) -> Update:
    """Decode the items of an "update" message, and bring `counts` up to date."""
    decoded = {}
    skipped = {}
    for topic, (count, samples) in fresh.items():
        if topic not in topics:
            continue
        new = count - counts[topic]
        counts[topic] = count
        if new > len(samples):
            skipped[topic] = new - len(samples)
        repeats = max(0, len(samples) - new)
        decode = values.decoder(topics[topic].dtype, topics[topic].shape)
        decoded[topic] = [(stamp / SECOND, decode(value)) for stamp, value in samples[repeats:]]
    return Update(
        epoch=datetime.fromisoformat(status["epoch"]) if status["epoch"] else None,
        duration=status["duration"],
        federates={name: (state, time) for name, (state, time) in status["federates"].items()},
        waiting_for=status["waiting_for"],
        topics=dict(topics),
        values=decoded,
        skipped=skipped,
        ended=status.get("ended", False),
        error=status.get("error"),
    )


def _find_broker(run: str) -> dict[str, Any]:
    """The broker's "address", and for a run's folder also its "key" and "token"."""
    if not os.path.isdir(run):  # noqa: PTH112 (Path.is_dir raises for a long name)
        return {"address": run}
    try:
        access: dict[str, Any] = json.loads((Path(run) / LIVE_FILE).read_text())
    except PermissionError:
        raise ScenarioError(f"The run in {run} belongs to another user.") from None
    except (OSError, ValueError):
        raise ScenarioError(f"No run with a broker is in progress in {run}.") from None
    return access
