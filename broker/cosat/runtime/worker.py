"""One process of a `cosat run`, from the moment that the supervisor forks it."""

import gc
import os
import pickle
import signal
import sys
from math import inf
from pathlib import Path

from cosat import units
from cosat.compiler.machine_code import address_of
from cosat.errors import RunError, ScenarioError
from cosat.federate import Federate
from cosat.network.connection import Connection
from cosat.results.folder import log_path
from cosat.runtime.host import Host
from cosat.runtime.logs import Logs
from cosat.runtime.loop.loop import kernel_job
from cosat.runtime.orders import Orders, Process
from cosat.runtime.serve import serve_models
from cosat.runtime.step_marker import StepMarker
from cosat.scenario.models import registered
from cosat.scenario.programs import command_path


class _Terminated(BaseException):
    """Raised in the main thread to break off a step. Not an Exception, which models may catch."""


def warm_up(orders: Orders) -> None:
    """Do before the forks what each worker would otherwise do again."""
    registered()
    Federate.create()
    address_of(kernel_job())
    if orders.needs_units:
        units.conversion("km", "m")
    gc.freeze()  # or each worker's collector would touch, and so copy, every shared page


def work(orders: Orders, process: Process, marker: StepMarker) -> int:
    """Serve the models of one process or become its command, and return the exit code."""
    log_file = log_path(orders.run_folder, process.federates[0])
    with Path(os.devnull).open() as nothing, log_file.open("ab") as log:
        os.dup2(nothing.fileno(), 0)  # input() in a model must fail, not hang
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    if process.command:
        return _exec(process.command, process, orders)
    return _serve(process, orders, marker)


def _serve(process: Process, orders: Orders, marker: StepMarker) -> int:
    specs = list(map(pickle.loads, process.specs))
    signal.signal(signal.SIGTERM, _terminate)
    connection = Connection(orders.shortcut, orders.key, inf)
    # The supervisor knows when the launcher is gone. One that is only suspended, by Ctrl-Z or a
    # closed lid, is worth waiting for as long as the supervisor, which leads the group, is there.
    connection.waits_for_ever = lambda: os.getppid() == os.getpgrp()
    try:
        with connection, Logs(orders.run_folder) as logs:
            host = Host(logs, marker)
            serve_models(specs, connection, host, _ignore_termination, token=orders.token)
    except (RunError, ScenarioError) as error:
        if not connection.answered:  # otherwise the broker knows, and writes it to the log
            print(error, file=sys.stderr)
        return 3
    except _Terminated:
        return 128 + signal.SIGTERM
    return 0


def _exec(command: tuple[str, ...], process: Process, orders: Orders) -> int:
    """Replace this process with a command. An exit code comes back only if that fails."""
    # Secrets go in the environment, which other users cannot read, unlike the arguments.
    environment = os.environ | {
        "COSAT_FEDERATE": process.federates[0],
        "COSAT_BROKER": orders.broker,
        "COSAT_TOKEN": orders.token,
        "COSAT_KEY": orders.key or "",
        "PATH": command_path(),
        "PYTHONUNBUFFERED": "1",
    }
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # which Python set to be ignored
    try:
        os.chdir(process.folder)
        os.execvpe(command[0], command, environment)
    except (OSError, ValueError) as error:
        print(f"Cannot start {command[0]}: {error}", file=sys.stderr)
        return 127


def _terminate(*_: object) -> None:
    _ignore_termination()
    raise _Terminated


def _ignore_termination() -> None:
    signal.signal(signal.SIGTERM, lambda *_: None)
