"""`cosat federate`."""

import os
import sys
import time
from math import inf
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosat.cli import options
from cosat.errors import RunError, ScenarioError
from cosat.network.settings import DEFAULT_ADDRESS, WAIT

PAUSE_AFTER_FAILURE = 2.0  # seconds, so that a broker that keeps refusing is not hammered


def federate(
    scenario: options.Scenario,
    names: Annotated[list[str], Argument(metavar="NAME...", help="Who to be.")],
    broker: Annotated[
        str, Option(metavar="tcp://HOST:PORT", help="Where the broker is.")
    ] = DEFAULT_ADDRESS,
    key: options.Key = None,
    stay: Annotated[bool, Option("--stay", help="Serve one run after another.")] = False,
    wait: options.Wait = WAIT,
    mode: options.Mode = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    params: options.Params = None,
) -> None:
    """Serve a scenario's federate to a broker."""
    from cosat.network import endpoints
    from cosat.network.keys import Key
    from cosat.runtime.manual_host import serve
    from cosat.scenario.dry_run import dry_run
    from cosat.scenario.sources import Overrides

    keys = {"mode": mode, "duration": duration, "seed": seed}
    ready = dry_run(scenario, Overrides(keys, options.parameters(params)), only=names)

    def notice(text: str) -> None:
        options.tell(f"{', '.join(spec.name for spec in ready.specs)}: {text}")

    endpoints.split(broker)  # even with --stay, a bad address or key is the end
    if key:
        Key(key)
    folder = Path.cwd()
    try:
        serve(ready, broker, key, inf if stay else wait, notice)
        notice("the run completed.")
    except (RunError, ScenarioError) as error:
        if not stay:
            raise
        notice(str(error))
        time.sleep(PAUSE_AFTER_FAILURE)
    if stay:
        # Starting over is the only way to be sure that nothing is left of the last run: not in
        # the model, its imports, a C library or a JVM. The process keeps its id.
        sys.stdout.flush()
        os.chdir(folder)
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
