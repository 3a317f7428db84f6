"""What an FMU says of itself, as ports and parameters. Problems raise ValueError."""

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from cosat import units
from cosat.federate import Port

_DTYPES = {"Real": float, "Float32": float, "Float64": float, "Boolean": bool, "String": str}
_ELEMENT = re.compile(r"(.+)\[(\d+(?:, ?\d+)*)\]")
_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")


@dataclass(frozen=True)
class Variable:
    """One variable, or in FMI 2, which has no arrays, all of x[1], x[2] and so on."""

    name: str
    references: list[int]
    kind: str
    """What follows "get" and "set" in the names of its functions."""
    variability: str
    limits: tuple[float, float]
    port: Port
    """Its default is the start value."""


class Description:
    def __init__(self, file: Path, structure: Mapping[str, Any]) -> None:
        """`structure` may hold values for the parameters that set the sizes of arrays."""
        self.model = model = _read(file)
        self.is_fmi2 = model.fmiVersion.startswith("2")
        self._units = {unit.name: unit.baseUnit for unit in model.unitDefinitions}
        self._structure = structure
        self.inputs = _as_ports(self._variables("input"))
        self.outputs = _as_ports(self._variables("output"))
        self.structural = {v.name: v for v in self._variables("structuralParameter")}
        self.parameters = {v.name: v for v in self._variables("parameter")} | self.structural
        starts = self._variables("local", "output", initial=("exact", "approx"))
        self.parameters |= {v.name: v for v in starts if v.variability != "constant"}

    def _variables(self, *causalities: str, initial: Iterable[str] = ()) -> Iterator[Variable]:
        families: dict[str, dict[tuple[int, ...], Any]] = defaultdict(dict)
        for variable in self.model.modelVariables:
            wanted = variable.causality in causalities and variable.type != "Clock"
            if wanted and not variable.clocks and (not initial or variable.initial in initial):
                element = _ELEMENT.fullmatch(variable.name) if not variable.shape else None
                index = tuple(map(int, element[2].split(","))) if element else ()
                families[element[1] if element else variable.name][index] = variable
        for name, family in families.items():
            members = [self._variable(family[index]) for index in sorted(family)]
            whole = _as_array(name, sorted(family), members)
            yield from [whole] if whole else members

    def _variable(self, variable: Any) -> Variable:
        kind = variable.type
        if kind == "Enumeration":
            kind = "Integer" if self.is_fmi2 else "Int64"
        dtype = bytes if kind == "Binary" else _DTYPES.get(kind, int)
        shape = tuple(
            int(self._structure.get(d.variable.name, d.variable.start) if d.variable else d.start)
            for d in variable.dimensions
        )
        unit = variable.unit or (variable.declaredType and variable.declaredType.unit)
        try:
            port = Port(
                shape,
                self._unit(unit) if unit else None,
                default=_start(variable.start, dtype, shape),
                dtype=dtype,
                doc=variable.description or "",
            )
        except ValueError as error:
            raise ValueError(f'its variable "{variable.name}" cannot be used: {error}') from None
        low, high = (
            float(getattr(variable, end) or getattr(variable.declaredType, end, None) or far)
            for end, far in (("min", "-inf"), ("max", "inf"))
        )
        references = [variable.valueReference]
        return Variable(variable.name, references, kind, variable.variability, (low, high), port)

    def _unit(self, name: str) -> str:
        """FMI leaves the spelling open, and Modelica's, "kg.m2", is the commonest."""
        spellings = [re.sub(r"(?<=[a-zA-Z])(-?\d+)", r"^\1", name).replace(".", "*")]
        if (base := self._units.get(name)) and (base.factor, base.offset) == (1, 0):
            powers = [f"{unit}^{power}" for unit in _BASE_UNITS if (power := getattr(base, unit))]
            spellings.append("*".join(powers) or "1")
        return next(filter(units.is_known, spellings), name)


def _read(file: Path) -> Any:
    try:
        import fmpy
    except ImportError:
        raise ValueError('an FMU needs cosat\'s extra "fmi", or: pip install fmpy') from None
    try:
        with zipfile.ZipFile(file) as archive:
            names, broken = archive.namelist(), archive.testzip()
    except OSError as error:
        raise ValueError(f"cannot read {file}: {error.strerror or 'it is damaged'}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"{file} is damaged, or is not an FMU: {error}") from None
    if broken or "modelDescription.xml" not in names:
        lack = f"{broken} fails its checksum" if broken else "it has no modelDescription.xml"
        raise ValueError(f"{file} is damaged, or is not an FMU: {lack}")
    try:
        model = fmpy.read_model_description(str(file), validate=False)
    except Exception as error:  # FMPy raises nothing more specific
        raise ValueError(f"{file} has a damaged modelDescription.xml: {error}") from None
    if model.fmiVersion.startswith("1"):
        raise ValueError(f"{file} is for FMI 1. Export it for FMI 2 or 3")
    if model.coSimulation is None:
        kind = "model exchange" if model.modelExchange else "scheduled execution"
        raise ValueError(f"{file} is for {kind} only. Export it for co-simulation")
    platform = fmpy.platform if model.fmiVersion.startswith("2") else fmpy.platform_tuple
    library = model.coSimulation.modelIdentifier + fmpy.sharedLibraryExtension
    if f"binaries/{platform}/{library}" not in names:
        others = {name.split("/")[1] for name in names if re.match(r"binaries/.+/.", name)}
        has_sources = any(name.startswith("sources/") for name in names)
        raise ValueError(
            f"{file} has no binary for this platform, {platform}. It has: "
            f"{', '.join(sorted(others - {platform})) or 'none'}. "
            + ("Build one from its sources: fmpy compile FILE" if has_sources else "Export it here")
        )
    return model


def _start(text: str | None, dtype: type, shape: tuple[int, ...]) -> Any:
    if text is None:
        return ...
    if dtype in (str, bytes):
        return text if dtype is str else bytes.fromhex(text)
    items = [word in ("true", "1") if dtype is bool else dtype(word) for word in text.split()]
    if not np.isfinite(items).all() or len(items) not in (1, prod(shape)):
        return ...
    return items[0] if len(items) == 1 else np.reshape(items, shape).tolist()


def _as_array(name: str, indices: list[tuple[int, ...]], parts: list[Variable]) -> Variable | None:
    """Elements make an array if they are alike and none is missing."""
    first, shape = parts[0], tuple(b - a + 1 for a, b in zip(indices[0], indices[-1], strict=False))
    if not shape or min(shape) < 1 or first.port.dtype in (str, bytes):
        return None
    grid = [tuple(np.add(indices[0], offset).tolist()) for offset in np.ndindex(shape)]
    if indices != grid or len({(p.kind, p.variability, p.port.unit) for p in parts}) > 1:
        return None
    starts = [part.port.default for part in parts]
    default = ... if ... in starts else np.reshape(starts, shape).tolist()
    references = [part.references[0] for part in parts]
    port = replace(first.port, shape=shape, default=default)
    return replace(first, name=name, references=references, port=port)


def _as_ports(variables: Iterable[Variable]) -> dict[str, Variable]:
    """By a name that a port may have: "body.der(x)" becomes "body_der_x"."""
    ports: dict[str, Variable] = {}
    taken = set()
    for variable in variables:
        name = stem = (re.sub(r"\W+", "_", variable.name).strip("_") or "port")[-54:]
        number = 1
        while name.casefold() in taken:
            name = f"{stem}_{(number := number + 1)}"
        taken.add(name.casefold())
        ports[name] = variable
    return ports
