"""`cosat check`."""

import cosat
from cosat.cli import options


def check(
    scenario: options.Scenario,
    mode: options.Mode = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    params: options.Params = None,
) -> None:
    """Validate a scenario and show its wiring, without running it."""
    changes = options.parameters(params)
    wiring = cosat.check(scenario, mode=mode, duration=duration, seed=seed, params=changes)
    print(wiring, flush=True)
    for warning in wiring.warnings:
        options.tell(f"Warning: {warning}")
