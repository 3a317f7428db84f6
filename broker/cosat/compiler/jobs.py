"""A function to compile, with all that decides its machine code."""

import inspect
import os
import platform
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, is_dataclass
from functools import cache
from hashlib import sha256
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from cosat.compiler.dependencies import NO_DEPENDENCIES, Dependencies, dependencies_of
from cosat.compiler.kinds import (
    Array,
    Group,
    Kind,
    PortKind,
    Ports,
    Tuple,
    entries_of,
    is_group,
    kind_of,
)
from cosat.federate import Federate, Port
from cosat.steps import is_compiled, state_of, step_ports


class CompileError(ValueError):
    """A step cannot be compiled. The text gives the line and the cause."""

    def __init__(self, cause: str, lacks_state: bool = False) -> None:
        super().__init__(cause)
        self.lacks_state = lacks_state
        """The step reads an entry that the state does not have, or not yet."""

    @staticmethod
    def about(error: ValueError) -> str:
        """Give the sentence that tells the user of such an error, after the federate's name."""
        return f"its step cannot be compiled. {error}"


@dataclass(frozen=True)
class Job:
    """One function, for arguments of given kinds."""

    label: str
    """What to call it while it compiles."""
    key: str
    function: Any
    """The function itself, or "module:name" for one that only the compiling process imports."""
    arguments: tuple[Any, ...]
    """Their kinds. The first is that of the state."""
    dependencies: Dependencies = field(default=NO_DEPENDENCIES, repr=False)
    may_lack_state: bool = False
    """Whether the model has an `initialize`, which may yet add to the state."""

    @property
    def state_kind(self) -> Group:
        """The kind of the function's first argument, which a `StateMemory` holds."""
        kind: Group = self.arguments[0]
        return kind


def runs_compiled(model: type[Federate]) -> bool:
    """Whether a model's step is to run as machine code. COSAT_PYTHON_STEPS says that none is."""
    return is_compiled(model) and os.environ.get("COSAT_PYTHON_STEPS", "") in ("", "0")


def step_job(federate: Federate) -> Job:
    """The job of compiling a federate's step, for its state as it is now. Raises ValueError."""
    state = state_of(federate)
    inputs = _ports(federate, "inputs")
    outputs = _ports(federate, "outputs")
    arguments = (kind_of(state), float, float, inputs, outputs)
    port_kinds = [port.kind for port in inputs.ports + outputs.ports]
    port_classes = [kind.cls for kind in port_kinds if isinstance(kind, Tuple)]
    function = inspect.getattr_static(federate, "step").function
    dependencies = dependencies_of(function, *_classes_in(state), *port_classes)
    key = key_of(dependencies.digest, _described(arguments))
    model = type(federate)
    initializes = model.initialize is not Federate.initialize
    return Job(model.__name__, key, function, arguments, dependencies, initializes)


def key_of(*parts: object) -> str:
    """Make a key for the cache. It also covers the compiler, so that an upgrade compiles afresh."""
    return sha256(repr((_compiler_digest(), parts)).encode()).hexdigest()[:32]


@cache
def _compiler_digest() -> str:
    versions = [metadata.version(name) for name in ("numba", "llvmlite")]
    system = (sys.version_info[:2], sys.platform, platform.machine(), np.__version__)
    own = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return sha256(repr((versions, system, own)).encode()).hexdigest()


def _described(kind: Any) -> Any:
    """A kind as plain data, without the modules of classes, which depend on where a file lies."""
    if isinstance(kind, tuple):
        return [_described(item) for item in kind]
    if isinstance(kind, str):
        return kind.rpartition(".")[2]
    if isinstance(kind, type):
        return kind.__qualname__
    if is_dataclass(kind):
        return _described((type(kind), *vars(kind).values()))
    return kind


def _classes_in(value: Any) -> Iterator[type]:
    if isinstance(value, tuple):
        yield type(value)
        for item in value:
            yield from _classes_in(item)
    elif is_group(value):
        if not isinstance(value, dict):
            yield type(value)
        for _, item in entries_of(value):
            yield from _classes_in(item)


def _ports(federate: Federate, side: str) -> Ports:
    declared = getattr(type(federate), side)
    kinds = []
    for name, port in step_ports(federate, side).items():
        is_optional = side == "inputs" and declared.get(name, port).default is None
        kinds.append(PortKind(name, _port_kind(port), is_optional, port.every_sample))
    return Ports(side, tuple(kinds))


def _port_kind(port: Port) -> Kind:
    if port.compiled_as:
        return Tuple(port.compiled_as, (float,) * port.shape[0])
    if port.shape:
        return Array(np.dtype(port.dtype), len(port.shape))
    return port.dtype
