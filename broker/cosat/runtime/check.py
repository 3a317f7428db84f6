"""Validating a scenario without running it."""

from collections.abc import Iterator, Mapping
from typing import Any

from cosat.errors import plural
from cosat.federate import Port
from cosat.runtime.repeating import dry_run_or_repeat
from cosat.scenario.dry_run import DryRun
from cosat.scenario.plan import Wired
from cosat.scenario.sources import Overrides, Source
from cosat.scenario.wiring_text import describe_feed, describe_model, describe_port, describe_time


class Wiring:
    """A valid scenario's federates and topics. It prints as `cosat check` shows it."""

    def __init__(self, ready: DryRun) -> None:
        self._plan = ready.plan
        self.name: str = ready.scenario.name
        self.federates: list[str] = [entry.name for entry in ready.scenario.entries]
        self.topics: dict[str, Port] = dict(ready.plan.topics)
        """The port of each topic, with its shape, unit and frame."""
        self.warnings: list[str] = [
            f"{federate}: {message}" if federate else message
            for federate, message in ready.warnings
        ]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        scenario = self._plan.scenario
        for wired in self._plan.federates:
            yield from self._federate_lines(wired)
        for entry in scenario.entries:
            if not entry.model and not entry.ports:
                yield f"{entry.name} (no model): its wiring is checked when it joins with its ports"
        for group in scenario.groups:
            names = ", ".join(self.federates[place] for place in group.places)
            limits = f"to {group.tolerance:g} in at most {group.max_iterations} iterations"
            yield f"iterate  {names}: {group.order}, {limits}"
        for event in scenario.events:
            yield f"event  at {describe_time(event.at)}: {event.label}"
        for each in self._plan.checks:
            yield f"check  {each.statement}"
        size = plural(len(self.federates), "federate")
        yield f"{self.name} is valid: {size}, {describe_time(scenario.duration)}, {scenario.mode}."

    def _federate_lines(self, wired: Wired) -> Iterator[str]:
        yield f"{wired.name} ({describe_model(wired)}, every {describe_time(wired.step)})"
        for name, feed in wired.feeds.items():
            yield f"  in   {name} <- {describe_feed(self._plan, wired.inputs[name], feed)}"
        for name, port in wired.outputs.items():
            kind = describe_port(port)
            yield f"  out  {name} [{kind}]" if kind else f"  out  {name}"


def check(
    scenario: Source,
    *,
    mode: str | None = None,
    duration: float | str | None = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
) -> Wiring:
    """Validate a scenario without running it, and give its wiring.

    It takes what `run` takes. Raises ScenarioError with all the problems that it finds.
    """
    overrides = Overrides({"mode": mode, "duration": duration, "seed": seed}, params or {})
    return Wiring(dry_run_or_repeat(scenario, overrides))
