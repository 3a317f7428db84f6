"""What an FMU says of itself, as ports and parameters. Problems raise ValueError."""

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from cosat import units
from cosat.federate import Port

# All other types are integers.
_DTYPES = {
    "Real": float,
    "Float32": float,
    "Float64": float,
    "Boolean": bool,
    "String": str,
    "Binary": bytes,
}
_ELEMENT = re.compile(r"(.+)\[(\d+(?:, ?\d+)*)\]")
_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_MAX_STEM_LENGTH = 54  # of a port's name, which leaves room for a number after it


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
    """An FMU's `model` as FMPy reads it, and its `inputs`, `outputs` and `parameters` by name."""

    def __init__(self, file: Path, structure: Mapping[str, Any]) -> None:
        """`structure` may hold values for the parameters that set the sizes of arrays."""
        self.model = _read(file)
        self.is_fmi2 = self.model.fmiVersion.startswith("2")
        self._units = {unit.name: unit.baseUnit for unit in self.model.unitDefinitions}
        self._structure = structure
        self.inputs = _by_port_name(self._variables("input"))
        self.outputs = _by_port_name(self._variables("output"))
        self.structural = {each.name: each for each in self._variables("structuralParameter")}
        self.parameters = {each.name: each for each in self._variables("parameter")}
        self.parameters |= self.structural
        starts = self._variables("local", "output", initial=("exact", "approx"))
        self.parameters |= {each.name: each for each in starts if each.variability != "constant"}

    def _variables(self, *causalities: str, initial: Iterable[str] = ()) -> Iterator[Variable]:
        """The variables with these causalities, with elements joined into arrays if they can be."""
        families: dict[str, dict[tuple[int, ...], Any]] = defaultdict(dict)
        for variable in self.model.modelVariables:
            is_clocked = variable.type == "Clock" or variable.clocks
            is_wanted = not initial or variable.initial in initial
            if variable.causality in causalities and is_wanted and not is_clocked:
                name, index = _name_and_index(variable)
                families[name][index] = variable
        for name, family in families.items():
            indices = sorted(family)
            elements = [self._variable(family[index]) for index in indices]
            if array := _as_array(name, indices, elements):
                yield array
            else:
                yield from elements

    def _variable(self, variable: Any) -> Variable:
        kind = variable.type
        if kind == "Enumeration":
            kind = "Integer" if self.is_fmi2 else "Int64"
        dtype = _DTYPES.get(kind, int)
        shape = tuple(map(self._size, variable.dimensions))
        unit = _attribute(variable, "unit")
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
        low = float(_attribute(variable, "min") or "-inf")
        high = float(_attribute(variable, "max") or "inf")
        references = [variable.valueReference]
        return Variable(variable.name, references, kind, variable.variability, (low, high), port)

    def _size(self, dimension: Any) -> int:
        if parameter := dimension.variable:
            return int(self._structure.get(parameter.name, parameter.start))
        return int(dimension.start)

    def _unit(self, name: str) -> str:
        """A unit as cosat spells it. FMI leaves that open, and "kg.m2" is the commonest way."""
        spellings = [re.sub(r"(?<=[a-zA-Z])(-?\d+)", r"^\1", name).replace(".", "*")]
        base = self._units.get(name)
        if base and base.factor == 1 and base.offset == 0:
            powers = [
                f"{unit}^{getattr(base, unit)}" for unit in _BASE_UNITS if getattr(base, unit)
            ]
            spellings.append("*".join(powers) or "1")
        return next(filter(units.is_known, spellings), name)


def _read(file: Path) -> Any:
    try:
        import fmpy
    except ImportError:
        raise ValueError('an FMU needs cosat\'s extra "fmi", or: pip install fmpy') from None
    names = _files_in(file)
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
        raise _no_binary(file, names, platform)
    return model


def _files_in(file: Path) -> list[str]:
    """The names in an FMU's archive, once that is found to be sound."""
    not_an_fmu = f"{file} is damaged, or is not an FMU"
    try:
        with zipfile.ZipFile(file) as archive:
            names = archive.namelist()
            broken = archive.testzip()
    except OSError as error:
        raise ValueError(f"cannot read {file}: {error.strerror or 'it is damaged'}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"{not_an_fmu}: {error}") from None
    if broken:
        raise ValueError(f"{not_an_fmu}: {broken} fails its checksum")
    if "modelDescription.xml" not in names:
        raise ValueError(f"{not_an_fmu}: it has no modelDescription.xml")
    return names


def _no_binary(file: Path, names: list[str], platform: str) -> ValueError:
    platforms = {name.split("/")[1] for name in names if re.match(r"binaries/.+/.", name)}
    others = ", ".join(sorted(platforms - {platform})) or "none"
    advice = "Export it here"
    if any(name.startswith("sources/") for name in names):
        advice = "Build one from its sources: fmpy compile FILE"
    return ValueError(
        f"{file} has no binary for this platform, {platform}. It has: {others}. {advice}"
    )


def _attribute(variable: Any, name: str) -> Any:
    """An attribute of a variable, or else of its declared type, or else None."""
    return getattr(variable, name) or getattr(variable.declaredType, name, None)


def _name_and_index(variable: Any) -> tuple[str, tuple[int, ...]]:
    """Split the name of a scalar such as x[1,2]. Any other variable has an empty index."""
    match = _ELEMENT.fullmatch(variable.name)
    if variable.shape or not match:
        return variable.name, ()
    name, index = match.groups()
    return name, tuple(map(int, index.split(",")))


def _start(text: str | None, dtype: type, shape: tuple[int, ...]) -> Any:
    """A start value as a port's default, which is `...` if there is no usable one."""
    if text is None:
        return ...
    if dtype is str:
        return text
    if dtype is bytes:
        return bytes.fromhex(text)
    items = [word in ("true", "1") if dtype is bool else dtype(word) for word in text.split()]
    if not np.isfinite(items).all() or len(items) not in (1, prod(shape)):
        return ...
    return items[0] if len(items) == 1 else np.reshape(items, shape).tolist()


def _as_array(name: str, indices: list[tuple[int, ...]], parts: list[Variable]) -> Variable | None:
    """The array that elements make if they are alike and none is missing, or else None."""
    first = parts[0]
    shape = tuple(high - low + 1 for low, high in zip(indices[0], indices[-1], strict=False))
    if not shape or min(shape) < 1 or first.port.dtype in (str, bytes):
        return None
    grid = [tuple(np.add(indices[0], offset).tolist()) for offset in np.ndindex(shape)]
    kinds = {(part.kind, part.variability, part.port.unit) for part in parts}
    if indices != grid or len(kinds) > 1:
        return None
    starts = [part.port.default for part in parts]
    default = ... if ... in starts else np.reshape(starts, shape).tolist()
    references = [part.references[0] for part in parts]
    port = replace(first.port, shape=shape, default=default)
    return replace(first, name=name, references=references, port=port)


def _by_port_name(variables: Iterable[Variable]) -> dict[str, Variable]:
    """Give each variable a name that a port may have: "body.der(x)" becomes "body_der_x"."""
    ports: dict[str, Variable] = {}
    taken = set()
    for variable in variables:
        words = re.sub(r"\W+", "_", variable.name).strip("_")
        stem = words[-_MAX_STEM_LENGTH:] or "port"
        name = stem
        numbers = count(2)
        while name.casefold() in taken:
            name = f"{stem}_{next(numbers)}"
        taken.add(name.casefold())
        ports[name] = variable
    return ports
