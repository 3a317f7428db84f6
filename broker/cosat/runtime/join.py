"""A script that owns its loop, as a federate."""

import json
import os
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from time import monotonic
from typing import Any

from cosat.compiler.machine_code import address_of
from cosat.errors import RunError, ScenarioError
from cosat.federate import Federate, Port, random_generator
from cosat.inputs import Inputs
from cosat.network import wire
from cosat.network.connection import Connection
from cosat.network.federate_roles import role_from_wire
from cosat.network.session import Session
from cosat.network.settings import DEFAULT_ADDRESS, WAIT
from cosat.runtime.hosted_federate import HostedFederate
from cosat.runtime.logs import Logs
from cosat.runtime.loop.loop import kernel_job
from cosat.runtime.loop.stepwise import Stepwise
from cosat.runtime.step_marker import StepMarker
from cosat.scenario.interfaces import checked_interface
from cosat.schedule.grants import Step
from cosat.units import SECOND


class Joined:
    """What `cosat.join` gives. Iterating over it yields (t, dt, inputs) for each step."""

    def __init__(self, name: str, session: Session, role: Mapping[str, Any]) -> None:
        self.name = name
        self.params: dict[str, Any] = json.loads(role["params"])
        self.epoch = datetime.fromisoformat(role["epoch"]) if role["epoch"] else None
        self.duration: float = role["duration"]
        self.period: float = role["period"]
        self.rng = random_generator(name, role["seed"])

        ports = Federate.create(name=name)
        ports.inputs, ports.outputs = wire.interface_from_wire(role["ports"])
        self._stepwise = Stepwise(
            HostedFederate(ports), role_from_wire(role), Logs(None), StepMarker()
        )
        self._loop = self._stepwise.loop
        self._session = session
        self._steps = (step for _, step in session.steps())
        self._over = False
        self._begin(next(self._steps))
        self.initial_inputs = self._inputs
        """What `initialize` would see."""

    def publish(self, outputs: Mapping[str, Any]) -> None:
        """Set outputs for the end of this step, or before the loop, for t = 0."""
        if self._over:
            raise RunError("publish() was called after the last step.", self.name, self.duration)
        self._loop.writers[0].write(outputs)

    def warn(self, message: str) -> None:
        """Tell the user something, once: on the terminal, in the log and in the report."""
        self._session.warn(self.name, str(message))

    def __iter__(self) -> "Joined":
        return self

    def __next__(self) -> tuple[float, float, Inputs]:
        if not self._over:
            self._loop.go_on()  # which checks and publishes the outputs
            self._session.publish(self._stepwise.outputs())
            if step := next(self._steps, None):
                self._begin(step)
                return self._start / SECOND, (self._end - self._start) / SECOND, self._inputs
            self._session.profile(self._loop.profile(self._initialized_at))
        self._over = True
        raise StopIteration

    def _begin(self, step: Step) -> None:
        self._start, self._end, _ = step
        if not self._start:
            self._initialized_at = monotonic()
        self._stepwise.begin(step)
        self._loop.start()
        self._loop.go_on()
        self._inputs = self._loop.readers[0].read()

    def _finish(self) -> None:
        """Answer the last step, if the script has not. Raises RunError if steps are left."""
        if not self._over and (self._end / SECOND < self.duration or next(self, None)):
            raise self._failure("it left its loop before the end.")

    def _failure(self, cause: str) -> RunError:
        return RunError(cause, self.name, self._start / SECOND)


@contextmanager
def join(
    name: str | None = None,
    broker: str | None = None,
    *,
    inputs: Mapping[str, Port] | None = None,
    outputs: Mapping[str, Port] | None = None,
    key: str | os.PathLike[str] | None = None,
    wait: float = WAIT,
) -> Iterator[Joined]:
    """Take part in a run as the federate `name`, for the length of a `with` block.

    Ports that are not given here come from the scenario. A script that a scenario's "command"
    starts needs no name, broker or key. Raises ScenarioError if the broker refuses, and RunError if
    the run fails.
    """
    name = name or os.environ.get("COSAT_FEDERATE")
    if not name:
        raise ScenarioError("cosat.join needs the federate's name in the scenario.")
    ports = None
    try:
        if inputs is not None or outputs is not None:
            ports = checked_interface(inputs or {}, outputs or {})
    except ValueError as error:
        raise ScenarioError(f"{name}: {error}") from None
    address_of(kernel_job())  # now, so that no run waits while it is compiled
    address = broker or os.environ.get("COSAT_BROKER", DEFAULT_ADDRESS)
    with Connection(address, key or os.environ.get("COSAT_KEY"), wait) as connection:
        session = Session(connection)
        joined = None
        try:
            roles = session.register({name: ports}, token=os.environ.get("COSAT_TOKEN"))
            joined = Joined(name, session, roles[name])
            yield joined
            joined._finish()
        except BaseException as error:
            if joined and not isinstance(error, RunError):
                cause = f"its script raised {type(error).__name__}.\n{traceback.format_exc()}"
                session.fail(joined._failure(cause.rstrip()))
            elif isinstance(error, RunError) and error.federate == name:
                session.fail(error)
            session.leave(linger=False)
            raise
        session.leave(linger=True)
