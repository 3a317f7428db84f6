"""Federates started by hand, on any host."""

import os
import signal
import sys
import threading
from collections.abc import Callable

from cosat.errors import RunError
from cosat.network.connection import Connection
from cosat.runtime.host import Host
from cosat.runtime.logs import Logs
from cosat.runtime.precompile import compile_for
from cosat.runtime.serve import serve_models
from cosat.runtime.supervisor import FINALIZE_GRACE
from cosat.scenario.dry_run import DryRun


class _BrokerLost(BaseException):
    """Raised in the main thread to break off a step. Not an Exception, which models may catch."""


def serve(
    ready: DryRun,
    broker: str,
    key: str | None,
    wait: float,
    notice: Callable[[str], None],
) -> None:
    """Serve a dry run's federates to the broker, for one run. Call this from the main thread."""
    compile_for([ready], notice)
    losses: list[RunError] = []
    last_resort = threading.Timer(FINALIZE_GRACE, _give_up, [losses])
    last_resort.daemon = True

    def break_off(*_: object) -> None:
        raise _BrokerLost

    def on_lost(loss: RunError) -> None:
        losses.append(loss)
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
        last_resort.start()

    def before_finalize() -> None:
        signal.signal(signal.SIGUSR1, lambda *_: None)

    signal.signal(signal.SIGUSR1, break_off)
    try:
        with Connection(broker, key, wait, on_lost) as connection:
            notice(f"waiting for the run at {connection.address}")
            host = Host(Logs(None))
            fingerprint = ready.scenario.fingerprint
            serve_models(ready.specs, connection, host, before_finalize, scenario=fingerprint)
    except _BrokerLost:
        raise losses[0] from None
    finally:
        last_resort.cancel()


def _give_up(losses: list[RunError]) -> None:
    print(f"{losses[0]} The model did not stop, so it is ended.", file=sys.stderr, flush=True)
    os._exit(3)
