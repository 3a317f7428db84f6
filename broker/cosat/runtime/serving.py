"""Serving models to a broker: make them, answer their steps, and finalize them come what may."""

from collections.abc import Callable
from typing import Any

from cosat.errors import RunError
from cosat.network.client import Connection
from cosat.network.roles import role_from_wire
from cosat.network.session import Session
from cosat.runtime.host import Hosted
from cosat.scenario.models import Recipe
from cosat.units import SECOND


def host(
    recipes: list[Recipe],
    connection: Connection,
    hosted: Hosted,
    before_finalize: Callable[[], None],
    **credentials: Any,
) -> None:
    """Return if the run completes. Raises RunError, or ScenarioError if the broker refuses."""
    session = Session(connection)
    try:
        hosted.create(recipes, session.warn)
        _serve(session, hosted, credentials)
    except BaseException as error:
        before_finalize()
        if isinstance(error, RunError) and error.federate:
            session.fail(error)
        elif hosted.members and not isinstance(error, Exception):
            first = hosted.members[0].name
            session.fail(RunError("it was interrupted.", first, hosted.reached()[first] / SECOND))
        hosted.finalize()
        session.leave(linger=False)
        raise
    before_finalize()
    for failure in hosted.finalize():
        session.fail(failure)
    session.leave(linger=True)


def _serve(session: Session, hosted: Hosted, credentials: Any) -> None:
    ports = {member.name: member.interface for member in hosted.members}
    offer = {member.name: member.is_compiled for member in hosted.members}
    sent = session.register(ports, loop=offer, **credentials)
    roles = {name: role_from_wire(role) for name, role in sent.items()}
    hosted.connect(roles)
    if hosted.loop:
        heard = [topic for role in roles.values() if role.loop for topic in role.loop.heard]
        session.serve_loop(hosted.loop, heard)
    for place, step in session.steps():
        session.publish(hosted.stepwise[place].take(step))
    session.profile(hosted.profile())
