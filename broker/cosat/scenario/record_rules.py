"""The key "record": which topics a run keeps, and how often."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil

from cosat.scenario import schema
from cosat.scenario.plan import Plan, RecordRule, Wired
from cosat.scenario.problems import Place
from cosat.scenario.topics import Topics
from cosat.scenario.validation import validate


def read_rules(place: Place) -> tuple[RecordRule, ...] | None:
    """A rule for each pattern, in the order written. None if the scenario does not choose."""
    if place.value is None:
        return None
    return tuple(rule for item in _one_or_more(place) for rule in _rules_of(item))


def _one_or_more(place: Place) -> list[Place]:
    """The items of a list, or else the one value."""
    return place.items() if isinstance(place.value, list) else [place]


def _rules_of(item: Place) -> Iterator[RecordRule]:
    if isinstance(item.value, str):
        yield RecordRule(item.value, 0, item)
    elif not isinstance(item.value, dict):
        item.complain('should be a pattern, or a rule like {"topics": ["gyro"], "every": "10 s"}')
    elif given := validate(schema.Record, item.value, item):
        # Rounded up, so that the sample at 2/3 s still ends the second interval of "3 Hz".
        every = ceil(given.every or 0)
        if given.topics is None:
            yield RecordRule("*", every, item)
        else:
            for place in _one_or_more(item / "topics"):
                yield RecordRule(place.value, every, place)


def bind_rules(
    rules: Sequence[RecordRule] | None, federates: Sequence[Wired], topics: Topics
) -> dict[str, int]:
    """The topics to record, each with its interval. Complains of a pattern that matches none."""
    asked: dict[str, int] = {}
    for rule in rules or ():
        asked |= dict.fromkeys(topics.matching(rule.pattern, rule.place), rule.every)
    recorded = {}
    for federate in federates:
        for output, port in federate.outputs.items():
            topic = f"{federate.name}/{output}"
            if rules is None or topic in asked:
                every = asked.get(topic, 0)
                # Each flag, text or packet may be an event that no later sample tells of.
                is_thinned = port.dtype in (float, int) and every > ceil(federate.step)
                recorded[topic] = every if is_thinned else 0
    return recorded


def recording_only_checked(plan: Plan) -> Plan:
    """The plan, changed to record every sample that its checks read and nothing else."""
    # The rules change too, as a broker makes its plan anew once the federates have joined.
    rules = tuple(
        RecordRule(topic, 0, place)
        for check, place in plan.scenario.checks
        for topic in check.topics()
    )
    recorded = {topic: 0 for topic in plan.topics if topic in plan.checked}
    return replace(plan, scenario=replace(plan.scenario, record=rules), recorded=recorded)
