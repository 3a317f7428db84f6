"""`cosat federate`."""

import os
import sys
import time
from math import inf
from pathlib import Path

from cosat.errors import RunError, ScenarioError
from cosat.network import endpoints
from cosat.network.keys import Key
from cosat.runtime.manual_host import serve
from cosat.scenario.dry_run import DryRun

PAUSE_AFTER_FAILURE = 2.0  # seconds, so that a broker that keeps refusing is not hammered


def serve_federates(ready: DryRun, broker: str, key: str | None, wait: float, stay: bool) -> None:
    def notice(text: str) -> None:
        names = ", ".join(spec.name for spec in ready.specs)
        print(f"{names}: {text}", file=sys.stderr, flush=True)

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
