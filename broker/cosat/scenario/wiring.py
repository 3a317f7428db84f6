"""Joining subscriptions to ports: names, shapes, kinds, units and frames must all agree."""

from collections.abc import Mapping
from fractions import Fraction
from math import ceil

from cosat import units, values
from cosat.errors import suggest
from cosat.federate import Port
from cosat.scenario.checks import bind_check
from cosat.scenario.groups import check_inner_links
from cosat.scenario.plan import Entry, Feed, Interface, Plan, Scenario, Term, Wired
from cosat.scenario.problems import Place
from cosat.scenario.record_rules import bind_rules
from cosat.scenario.schema import Subscription
from cosat.scenario.topics import Topics, term_of


def wire(scenario: Scenario, interfaces: Mapping[str, Interface]) -> Plan:
    """Make the plan of a scenario, given its federates' ports by name.

    Raises ScenarioError with the wiring's problems and all that were found before.
    """
    topics = Topics(scenario, interfaces)
    federates = tuple(
        _wire_federate(scenario, entry, interfaces[entry.name], topics)
        for entry in scenario.entries
        if entry.name in interfaces
    )
    for group in scenario.groups:
        members = {scenario.entries[k].name: scenario.entries[k] for k in group.places}
        for wired in federates:
            if wired.name in members:
                check_inner_links(members[wired.name], wired, list(members))
    checks = [
        bind_check(check, place, topics, scenario.duration) for check, place in scenario.checks
    ]
    recorded = bind_rules(scenario.record, federates, topics)
    scenario.problems.raise_if_any()
    return Plan(scenario, federates, tuple(filter(None, checks)), recorded)


def _wire_federate(scenario: Scenario, entry: Entry, ports: Interface, topics: Topics) -> Wired:
    place = entry.place / "subscriptions"
    for name in entry.subscriptions:
        if name not in ports.inputs:
            hint = suggest(name, ports.inputs)
            is_inherited = (place / name).origin.source != (entry.place / "model").origin.source
            if is_inherited:
                hint += " To drop it, set it to null."
            (place / name).complain(f"the model has no such input.{hint}")
    feeds = {}
    for name, port in ports.inputs.items():
        feed = _feed(port, entry.subscriptions.get(name), place / name, topics)
        if _is_averaged(port, entry.subscriptions.get(name), place / name):
            feed = _with_holds(feed, entry.step, scenario)
        feeds[name] = feed
        if not feed.required:
            continue
        if name not in entry.subscriptions:
            entry.place.complain(f'input "{name}" needs a subscription')
        elif any(_late_for_first_step(scenario, entry, feed, term) for term in feed.terms):
            (place / name).complain('the delay leaves the first step no value. Give a "default"')
    without_model = "a command" if entry.command else "started by hand"
    model = entry.model or without_model
    return Wired(entry.name, model, entry.step, ports.inputs, ports.outputs, feeds)


def _feed(port: Port, subscription: Subscription | None, place: Place, topics: Topics) -> Feed:
    default = port.default
    delay = 0
    max_age = None if port.max_age is None else round(port.max_age * units.SECOND)
    terms: list[Term | None] = []
    if subscription:
        names = subscription.sum or [str(subscription.topic)]
        terms = [term_of(name, port, place, topics, "this input") for name in names]
        if len(names) > 1 and (port.dtype not in (float, int) or port.every_sample):
            place.complain("only an input that reads one number or array can be a sum")
        if "default" in subscription.model_fields_set:
            default = subscription.default
        delay = subscription.delay
        if subscription.max_age is not None:
            max_age = subscription.max_age

    encoded = None
    if default is not ... and default is not None:
        try:
            encoded = values.encode_default(port, default)
        except ValueError as error:
            place.complain(error)
    required = default is ... and not (port.every_sample and subscription)
    return Feed(tuple(filter(None, terms)), encoded, required, delay, max_age)


def _is_averaged(port: Port, subscription: Subscription | None, place: Place) -> bool:
    is_averaged = port.averaged
    if subscription and subscription.averaged is not None:
        is_averaged = subscription.averaged
    if is_averaged and (port.dtype is not float or port.every_sample):
        place.complain("only an input that reads one float or array of floats can be averaged")
    return is_averaged


def _with_holds(feed: Feed, step: Fraction, scenario: Scenario) -> Feed:
    """Mark the terms that can change within a step. Each of the others is its own mean."""
    steps = {entry.name: entry.step for entry in scenario.entries}
    terms = []
    for term in feed.terms:
        period = steps[term.federate]
        may_be_missed = feed.max_age is not None and feed.max_age < step and feed.delay % step
        if period % step or may_be_missed:
            hold = scenario.duration
            if feed.max_age is not None:
                shorter = min(period, step)
                hold = min(hold, ceil((feed.max_age // shorter + 1) * shorter))
            term = term._replace(hold=hold)
        terms.append(term)
    return feed._replace(terms=tuple(terms))


def _late_for_first_step(scenario: Scenario, entry: Entry, feed: Feed, term: Term) -> bool:
    """Whether, by the time rule, not even the value at stamp 0 is visible to the first step."""
    if not feed.delay:
        return False
    names = [other.name for other in scenario.entries]
    listed_before = names.index(term.federate) < names.index(entry.name)
    sees_end = scenario.mode == "gauss-seidel" and listed_before
    return not sees_end or feed.delay > min(entry.step + 0.5, scenario.duration)
