"""Reading the groups of federates that iterate, and refusing any that could deadlock."""

from collections.abc import Sequence

from cosat.errors import suggest
from cosat.scenario import schema
from cosat.scenario.plan import Entry, Group, Wired
from cosat.scenario.problems import Place
from cosat.scenario.validation import validate


def read_groups(listed: Place, entries: Sequence[Entry], mode: schema.Mode) -> list[Group]:
    """The valid groups of the list under "iterate". Complains of the others."""
    groups: list[Group] = []
    for place in listed.items():
        given = validate(schema.Iteration, place.value, place)
        if given is None:
            continue
        if fault := _fault(given.federates, entries, groups):
            (place / "federates").complain(fault)
            continue
        first = next(k for k, entry in enumerate(entries) if entry.name in given.federates)
        places = range(first, first + len(given.federates))
        groups.append(Group(places, given.order or mode, given.tolerance, given.max_iterations))
    return groups


def _fault(members: list[str], entries: Sequence[Entry], others: list[Group]) -> str | None:
    """Why these federates cannot be a group, or None if they can."""
    names = [entry.name for entry in entries]
    for name in members:
        if name not in names:
            return f'no federate "{name}".{suggest(name, names)}'
        index = names.index(name)
        if members.count(name) > 1 or any(index in group.places for group in others):
            return f'"{name}" is named twice, and a federate can be in one group only'
        if not (entries[index].place / "model").value:
            return f'"{name}" has no "model", so it cannot restore its state'
    places = sorted(map(names.index, members))
    if between := [name for name in names[places[0] : places[-1]] if name not in members]:
        return f'they should be neighbours in the list, and "{between[0]}" comes between'
    first, *rest = (entries[place] for place in places)
    if odd := [entry.name for entry in rest if entry.step != first.step]:
        return f'they should share one step, and that of "{odd[0]}" differs from "{first.name}"\'s'
    return None


def check_inner_links(entry: Entry, wired: Wired, members: list[str]) -> None:
    """Complain of what a federate may not ask of the inputs that come from its own group."""
    for name, feed in wired.feeds.items():
        if any(term.federate in members for term in feed.terms):
            place = entry.place / "subscriptions" / name
            if feed.delay:
                place.complain("there can be no delay within a group that iterates")
            if wired.inputs[name].every_sample:
                place.complain("an input of every sample cannot be fed from its iterated group")
