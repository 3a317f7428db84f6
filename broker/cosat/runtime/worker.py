"""The program that `cosat run` starts for each process of federates.

Its orders come as one line of JSON on standard input, where other users cannot read them. The pipe
then stays open, and its closing means that the launcher is gone.
"""

import json
import os
import signal
import sys
import threading
import time
from pathlib import Path

from cosat.errors import RunError, ScenarioError
from cosat.network.client import Connection
from cosat.runtime.host import Host
from cosat.runtime.logs import Logs
from cosat.scenario.models import Recipe

FINALIZE_GRACE = 5.0  # seconds from being told to end to being killed


class Terminated(BaseException):
    """Raised in the main thread to break off a step. Not an Exception, which models may catch."""


def main() -> int:
    orders = json.loads(sys.stdin.buffer.readline())
    sys.path[:] = orders["path"]
    signal.signal(signal.SIGTERM, _terminate)
    threading.Thread(target=_end_with_launcher, args=(os.dup(0),), daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # input() in a model must fail, not hang

    recipes = [Recipe(*recipe) for recipe in orders["recipes"]]
    try:
        with Connection(orders["broker"]) as link, Logs(Path(orders["out"]), echo=False) as logs:
            Host(link, logs).serve(recipes, orders["token"], before_finalize=_ignore_termination)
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


def _end_with_launcher(pipe: int) -> None:
    os.read(pipe, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(FINALIZE_GRACE)
    os._exit(3)


if __name__ == "__main__":
    sys.exit(main())
