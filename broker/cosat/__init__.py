"""cosat: a co-simulation bench. The names below are its whole public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cosat.dates import read_date
    from cosat.errors import RunError, ScenarioError
    from cosat.federate import Federate, Inputs, Params, Port, Unit
    from cosat.network.observing import Update, observe
    from cosat.results.comparing import diff
    from cosat.results.recording import Recording, Series, load
    from cosat.runtime.join import join
    from cosat.runtime.run import run
    from cosat.steps import State, StepInputs, StepOutputs, compiled
    from cosat.table.table import Table
    from cosat.text import read_text

__all__ = [
    "Federate",
    "Inputs",
    "Params",
    "Port",
    "Recording",
    "RunError",
    "ScenarioError",
    "Series",
    "State",
    "StepInputs",
    "StepOutputs",
    "Table",
    "Unit",
    "Update",
    "compiled",
    "diff",
    "join",
    "load",
    "observe",
    "read_date",
    "read_text",
    "run",
]

# Names load on first use, so that `cosat --help` and a small federate's process start quickly.
_HOMES = {
    "cosat.dates": ("read_date",),
    "cosat.errors": ("RunError", "ScenarioError"),
    "cosat.federate": ("Federate", "Inputs", "Params", "Port", "Unit"),
    "cosat.network.observing": ("Update", "observe"),
    "cosat.results.comparing": ("diff",),
    "cosat.results.recording": ("Recording", "Series", "load"),
    "cosat.runtime.join": ("join",),
    "cosat.runtime.run": ("run",),
    "cosat.steps": ("State", "StepInputs", "StepOutputs", "compiled"),
    "cosat.table.table": ("Table",),
    "cosat.text": ("read_text",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(home), name))
        raise AttributeError(f"module 'cosat' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
