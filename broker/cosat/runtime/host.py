"""Serving models to a broker: make them, answer their steps, and finalize them come what may."""

from collections.abc import Callable
from typing import Any

from cosat.errors import RunError
from cosat.network import wire
from cosat.network.client import Connection
from cosat.network.session import Session
from cosat.runtime.logs import Logs
from cosat.runtime.member import Member, finalize_all
from cosat.scenario.models import Recipe
from cosat.units import SECOND


def host(
    recipes: list[Recipe],
    connection: Connection,
    logs: Logs,
    before_finalize: Callable[[], None],
    **credentials: Any,
) -> None:
    """Return if the run completes. Raises RunError, or ScenarioError if the broker refuses."""
    session, members = Session(connection), list[Member]()
    try:
        for recipe in recipes:
            logs.speaker = recipe.name
            members.append(Member.create(recipe, session.warn))
        _serve(session, members, logs, credentials)
    except BaseException as error:
        before_finalize()
        if isinstance(error, RunError) and error.federate:
            session.fail(error)
        elif members and not isinstance(error, Exception):
            session.fail(
                RunError("it was interrupted.", members[0].name, members[0].reached / SECOND)
            )
        finalize_all(members, logs)
        session.leave(linger=False)
        raise
    before_finalize()
    for failure in finalize_all(members, logs):
        session.fail(failure)
    session.leave(linger=True)


def _serve(session: Session, members: list[Member], logs: Logs, credentials: Any) -> None:
    roles = session.register({member.name: member.interface for member in members}, **credentials)
    by_place = {roles[member.name]["place"]: member for member in members}
    for member in members:
        role = roles[member.name]
        member.connect(wire.feeds_from_wire(role["feeds"]), role["real_time"])
    for place, step in session.steps():
        member = by_place[place]
        logs.speaker = member.name
        session.publish(member.advance(*step))
