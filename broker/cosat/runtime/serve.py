"""Serving models to a broker: make them, answer their steps, and finalize them come what may."""

from collections.abc import Callable
from typing import Any

from cosat.errors import RunError
from cosat.network.connection import Connection
from cosat.network.federate_roles import role_from_wire
from cosat.network.session import Session
from cosat.runtime.host import Host
from cosat.scenario.federate_spec import FederateSpec
from cosat.units import SECOND


def serve_models(
    specs: list[FederateSpec],
    connection: Connection,
    host: Host,
    before_finalize: Callable[[], None],
    **credentials: Any,
) -> None:
    """Make these federates in `host`, and step them as the broker says until the run ends.

    `credentials` go into the hello. Raises RunError, or ScenarioError if the broker refuses.
    """
    session = Session(connection)
    try:
        host.create(specs, session.warn)
        _serve(session, host, credentials)
    except BaseException as error:
        before_finalize()
        if isinstance(error, RunError) and error.federate:
            session.fail(error)
        elif host.federates and not isinstance(error, Exception):
            first = host.federates[0].name
            session.fail(RunError("it was interrupted.", first, host.reached()[first] / SECOND))
        host.finalize()
        session.leave(linger=False)
        raise
    before_finalize()
    for failure in host.finalize():
        session.fail(failure)
    session.leave(linger=True)


def _serve(session: Session, host: Host, credentials: Any) -> None:
    ports = {federate.name: federate.interface for federate in host.federates}
    offer = {federate.name: federate.is_compiled for federate in host.federates}
    sent = session.register(ports, loop=offer, **credentials)
    roles = {name: role_from_wire(role) for name, role in sent.items()}
    host.connect(roles)
    if host.loop:
        heard = [topic for role in roles.values() if role.loop for topic in role.loop.heard]
        session.serve_loop(host.loop, heard)
    for place, step in session.steps():
        session.publish(host.stepwise[place].take(step))
    session.profile(host.profile())
