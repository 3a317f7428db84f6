"""A running FMU: its unpacked files, and the calls that differ between FMI 2 and FMI 3."""

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from cosat.adapters.fmi_description import Description
from cosat.adapters.fmi_variable import Variable

Assignments = list[tuple[Variable, Any]]
"""Variables, each with the value to set it to, in the FMU's own unit."""

_DISCARD = 2  # a status
_LAST_SUCCESSFUL_TIME = 2  # kinds of status in FMI 2
_TERMINATED = 3
_SHORTFALL = 1e-6  # of a step: an FMU that stops within this of the end has reached it


class Instance(ExitStack):
    """An FMU that has been unpacked and loaded. Closing frees it, and removes its files.

    Its methods raise whatever FMPy raises, which is nothing more specific than Exception.
    """

    def __init__(
        self, file: Path, description: Description, log: Callable[..., None], home: Path
    ) -> None:
        """`home` is where to go back to, if the process is left working in the FMU's folder."""
        import fmpy

        super().__init__()
        self._description = description
        self._saved_state: Any = None
        self._texts: dict[int, list[Any]] = {}  # what each array of strings was last set to
        try:
            folder = self.enter_context(TemporaryDirectory(prefix="cosat-"))
            self.callback(_leave, Path(folder), home)
            fmpy.extract(file, folder)
            self._fmu = fmpy.instantiate_fmu(folder, description.model, "CoSimulation", logger=log)
        except BaseException:
            self.close()
            raise
        self.callback(self._fmu.freeInstance)

    def initialize(self, inputs: Assignments) -> None:
        """Go through initialization mode with these inputs.

        No stop time is given, so a run starts with the same values as any longer one.
        """
        tolerance = self._description.tolerance
        if self._description.is_fmi2:
            self._fmu.setupExperiment(tolerance=tolerance, startTime=0.0)
            self._fmu.enterInitializationMode()
        else:
            self._fmu.enterInitializationMode(tolerance=tolerance, startTime=0.0)
        self.set(inputs)
        self._fmu.exitInitializationMode()

    def set_parameters(self, assignments: Assignments) -> None:
        """Set parameters: first the structural ones, which need a mode of their own."""
        structural = self._description.structural
        sizes = [(each, value) for each, value in assignments if each.references[0] in structural]
        if sizes:
            self._fmu.enterConfigurationMode()
            self.set(sizes)
            self._fmu.exitConfigurationMode()
        self.set(pair for pair in assignments if pair[0].references[0] not in structural)

    def set(self, assignments: Iterable[tuple[Variable, Any]]) -> None:
        """Give variables their values."""
        for variable, value in assignments:
            items = variable.items_of(value)
            if slot := variable.slot:
                items = self._texts.setdefault(variable.references[0], list(slot.starts))
                items[slot.position] = value
            getattr(self._fmu, f"set{variable.kind}")(variable.references, items)

    def get(self, variable: Variable) -> Any:
        """A variable's value in the FMU's own unit, or None for a null pointer."""
        port = variable.port
        get = getattr(self._fmu, f"get{variable.kind}")
        if self._description.is_fmi2:
            items = get(variable.references)
        elif slot := variable.slot:
            items = get(variable.references, len(slot.starts))[slot.position :]
        else:
            items = get(variable.references, prod(port.shape))
        if port.shape:
            return np.array(items, port.dtype).reshape(port.shape)
        if port.dtype is str and isinstance(items[0], bytes):
            return items[0].decode(errors="replace")
        return None if items[0] is None else port.dtype(items[0])

    def step(self, t: float, dt: float, *, is_last: bool) -> None:
        """Take a whole step. The FMU may ask to end the simulation only at the end of the last."""
        enough = t + dt * (1 - _SHORTFALL)
        if self._description.is_fmi2:
            try:
                self._fmu.doStep(t, dt)
            except Exception as error:
                is_discarded = getattr(error, "status", None) == _DISCARD
                if not (is_last and is_discarded and self._has_ended_after(enough)):
                    raise
            return
        _, has_quit, is_early, reached = self._fmu.doStep(t, dt)
        is_short = t <= reached < enough  # some FMUs leave it at 0
        if has_quit and (is_short or not is_last):
            when = reached if is_short else t + dt
            raise RuntimeError(f"it asked to end the simulation at t = {when:.15g} s")
        if is_early and reached < enough:
            raise RuntimeError(f"it returned early, at t = {reached:.15g} s, which is not allowed")

    def save(self) -> None:
        """Save the FMU's state, in place of the one that was saved before."""
        self._free_state()
        self._saved_state = self._fmu.getFMUState()

    def restore(self) -> None:
        """Put the FMU back in the state that was saved last."""
        self._fmu.setFMUState(self._saved_state)

    def terminate(self) -> None:
        """Tell the FMU that the simulation is over. After an error, it may only be freed."""
        self._free_state()
        self._fmu.terminate()

    def _has_ended_after(self, t: float) -> bool:
        """Whether an FMI 2 unit that discarded a step did so to end the simulation, after `t`."""
        with suppress(Exception):  # it need not be able to say
            has_quit = self._fmu.getBooleanStatus(_TERMINATED)
            return bool(has_quit and self._fmu.getRealStatus(_LAST_SUCCESSFUL_TIME) >= t)
        return False

    def _free_state(self) -> None:
        if self._saved_state is not None:
            self._fmu.freeFMUState(self._saved_state)
            self._saved_state = None


def _leave(folder: Path, home: Path) -> None:
    """FMPy stays in the folder of a library that it cannot load, and an FMU may go there itself."""
    with suppress(OSError):
        if Path.cwd().is_relative_to(folder.resolve()):
            os.chdir(home)
