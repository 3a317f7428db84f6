"""Warnings about a scenario that is valid, but can hardly mean what it says."""

from collections.abc import Iterator, Sequence

from cosat.errors import RunError, suggest
from cosat.federate import Federate
from cosat.scenario.plan import Plan
from cosat.scenario.problems import Place
from cosat.scenario.validation import fields_of


def check_intended(federate: Federate, place: Place) -> None:
    """Complain of each name under "intended" that the federate does not have."""
    names = [*fields_of(federate.Params), *federate.outputs]
    for name in place.value if isinstance(place.value, list) else ():
        if isinstance(name, str) and name not in names:
            place.complain(f'there is no parameter or output "{name}".{suggest(name, names)}')


def doubts_about(plan: Plan, federates: Sequence[Federate]) -> Iterator[tuple[str, str]]:
    """Each federate's name and a warning, from the models' `cross_check`."""
    entries = plan.scenario.entries
    intended = {entry.name: (entry.place / "intended").value or () for entry in entries}
    subscriptions = [given for entry in entries for given in entry.subscriptions.values() if given]
    topics = {topic for given in subscriptions for topic in given.sum or [str(given.topic)]}
    for federate in federates:
        try:
            doubts = list(federate.cross_check(federates, topics))
        except Exception as error:
            raise RunError.from_model(error, "cross_check", federate.name, 0) from error
        for name, subject, doubt in doubts:
            if subject not in intended.get(name, ()):
                yield name, f'{doubt}. If that is meant, give "{name}" "intended": ["{subject}"].'
