"""One process of a `cosat run`, from the moment that the supervisor forks it."""

import gc
import os
import signal
import sys
from pathlib import Path
from typing import Any

from cosat import units
from cosat.errors import RunError, ScenarioError
from cosat.federate import Federate
from cosat.network.client import Connection
from cosat.results.folder import log_path
from cosat.runtime.host import Host
from cosat.runtime.logs import Logs
from cosat.scenario.models import Recipe, registered


class Terminated(BaseException):
    """Raised in the main thread to break off a step. Not an Exception, which models may catch."""


def warm_up(orders: dict[str, Any]) -> None:
    """Do before the forks what each worker would otherwise do again."""
    registered()
    Federate.create()
    if orders["units"]:
        units.conversion("km", "m")
    gc.freeze()  # or each worker's collector would touch, and so copy, every shared page


def work(orders: dict[str, Any], index: int) -> int:
    """Serve one group of federates, and return the exit code."""
    recipes = [Recipe(*recipe) for recipe in orders["groups"][index]]
    folder = Path(orders["out"])
    with Path(os.devnull).open() as nothing, log_path(folder, recipes[0].name).open("ab") as log:
        os.dup2(nothing.fileno(), 0)  # input() in a model must fail, not hang
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    signal.signal(signal.SIGTERM, _terminate)
    try:
        with Connection(orders["broker"]) as connection, Logs(folder, echo=False) as logs:
            Host(connection, logs).serve(recipes, orders["token"], _ignore_termination)
    except (RunError, ScenarioError) as error:
        print(error, file=sys.stderr)
        return 3
    except Terminated:
        return 128 + signal.SIGTERM
    return 0


def _terminate(*_: object) -> None:
    _ignore_termination()
    raise Terminated


def _ignore_termination() -> None:
    signal.signal(signal.SIGTERM, lambda *_: None)
