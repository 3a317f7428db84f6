"""`cosat check`."""

import sys

from cosat.runtime.repeating import dry_run_or_repeat
from cosat.scenario.describing import describe_feed, describe_model, describe_port, describe_time
from cosat.scenario.sources import Overrides


def check_scenario(source: str, overrides: Overrides) -> None:
    ready = dry_run_or_repeat(source, overrides)
    plan, scenario = ready.plan, ready.plan.scenario
    for wired in plan.federates:
        print(f"{wired.name} ({describe_model(wired)}, every {describe_time(wired.step)})")
        for name, feed in wired.feeds.items():
            print(f"  in   {name} <- {describe_feed(plan, wired.inputs[name], feed)}")
        for name, port in wired.outputs.items():
            print(f"  out  {name}" + (f" [{kind}]" if (kind := describe_port(port)) else ""))
    for entry in scenario.entries:
        if not entry.model and not entry.ports:
            print(f"{entry.name} (no model): its wiring is checked when it joins with its ports")
    for group in scenario.groups:
        names = ", ".join(scenario.entries[place].name for place in group.places)
        limits = f"to {group.tolerance:g} in at most {group.max_iterations} iterations"
        print(f"iterate  {names}: {group.order}, {limits}")
    for event in scenario.events:
        print(f"event  at {describe_time(event.at)}: {event.label}")
    for check in plan.checks:
        print(f"check  {check.statement}")
    for federate, message in ready.warnings:
        print("Warning:", *[f"{federate}:"] * bool(federate), message, file=sys.stderr)
    size = f"{len(scenario.entries)} federate{'s' * (len(scenario.entries) > 1)}"
    print(f"{scenario.name} is valid: {size}, {describe_time(scenario.duration)}, {scenario.mode}.")
