"""What an FMU says of itself, as ports and parameters. Problems raise ValueError."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import count
from math import inf, prod
from pathlib import Path
from typing import Any

import numpy as np

from cosat.adapters.fmi_archive import read_archive
from cosat.adapters.fmi_units import FmiUnit, port_symbol, unit_of
from cosat.adapters.fmi_variable import Slot, Variable
from cosat.errors import suggest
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
_MAX_STEM_LENGTH = 54  # of a port's name, which leaves room for a number after it


class Description:
    """An FMU's `model` as FMPy reads it, and its `inputs`, `outputs` and `parameters` by name."""

    def __init__(
        self, file: Path, structure: Mapping[int, Any], published: Sequence[str] = ()
    ) -> None:
        """`structure` may hold, by value reference, the parameters that set the sizes of arrays.

        `published` has the names or patterns of more variables to count as outputs.
        """
        self.model, self._declarations = read_archive(file)
        self.is_fmi2 = self.model.fmiVersion.startswith("2")
        experiment = self.model.defaultExperiment
        self.tolerance = _number(experiment, "tolerance") or None
        self.start_time = _number(experiment, "startTime")
        self.internal_step = _number(self.model.coSimulation, "fixedInternalStepSize")
        self._bases = {unit.name: unit.baseUnit for unit in self.model.unitDefinitions}
        self._structure = structure

        self.inputs = _by_port_name(self._joined(self._with_causality("input")))
        outputs = list(self._joined(self._with_causality("output")))
        for local in self._joined(self._locals(published)):
            outputs.append(replace(local, port=replace(local.port, allow_nan=True)))
        self.outputs = _by_port_name(outputs)

        structural = self._with_causality("structuralParameter")
        settable = self._with_causality("parameter") + structural
        for variable in self._with_causality("local", "output"):
            if variable.initial in ("exact", "approx") and variable.variability != "constant":
                settable.append(variable)
        self.parameters = {each.name: each for each in self._joined(settable)}
        self.structural = {variable.valueReference for variable in structural}
        """The value references of the structural parameters."""
        self._settable = {variable.name: variable for variable in settable}

    def assignments(self, name: str, given: Any) -> list[tuple[Variable, Any]]:
        """The variables that a scenario's value for a parameter sets, each with its own value."""
        if name in self.parameters:
            parameter = self.parameters[name]
            return [(parameter, parameter.read(given))]
        declared = self._settable.get(name)
        if declared and not declared.dimensions:  # one of the elements that were joined
            element = self._variable(declared, ())
            return [(element, element.read(given))]
        elements = self._elements_of(name)
        if not elements:
            raise ValueError(f'the FMU has no parameter "{name}".{suggest(name, self.parameters)}')
        items = np.array(given, object).ravel().tolist()
        if len(items) != len(elements):
            raise ValueError(f'parameter "{name}" needs {len(elements)} values, not {len(items)}')
        return [(each, each.read(item)) for each, item in zip(elements, items, strict=True)]

    def is_structural(self, name: str) -> bool:
        """Whether a name is that of a structural parameter."""
        if name in self.parameters:
            return self.parameters[name].references[0] in self.structural
        return name in self._settable and self._settable[name].valueReference in self.structural

    def _elements_of(self, name: str) -> list[Variable]:
        """The parameters name[1], name[2] and so on that make no array, as strings do not."""
        found = {}
        for parameter in self.parameters.values():
            stem, index = _name_and_index(parameter)
            if stem == name:
                found[index] = parameter
        return [found[index] for index in sorted(found)]

    def _with_causality(self, *causalities: str) -> list[Any]:
        return [
            variable
            for variable in self.model.modelVariables
            if variable.causality in causalities and variable.type != "Clock"
            if not variable.clocks
        ]

    def _locals(self, patterns: Sequence[str]) -> list[Any]:
        """The variables that are no ports and have these names, in which * stands for anything."""
        kinds = ("local", "calculatedParameter", "parameter", "structuralParameter", "independent")
        candidates = {variable.name: variable for variable in self._with_causality(*kinds)}
        found: dict[str, Any] = {}
        for pattern in patterns:
            glob = re.sub(r"[\[?]", r"[\g<0>]", pattern)  # a bracket is part of a name
            names = [
                name
                for name in candidates
                if fnmatchcase(name, glob) or _ELEMENT.sub(r"\1", name) == pattern
            ]
            if not names:
                hint = suggest(pattern, candidates)
                raise ValueError(f'the FMU has no local variable "{pattern}".{hint}')
            found |= {name: candidates[name] for name in names}
        return list(found.values())

    def _joined(self, declared: Iterable[Any]) -> Iterator[Variable]:
        """FMPy's variables as Variables, with elements joined into arrays if they can be."""
        families: dict[str, dict[tuple[int, ...], Variable]] = defaultdict(dict)
        for each in declared:
            for variable in self._variables(each):
                name, index = _name_and_index(variable)
                families[name][index] = variable
        for name, family in families.items():
            indices = sorted(family)
            elements = [family[index] for index in indices]
            if array := _as_array(name, indices, elements):
                yield array
            else:
                yield from elements

    def _variables(self, declared: Any) -> list[Variable]:
        """Usually one. An empty array gives none, and an array of strings one for each element."""
        try:
            shape = tuple(map(self._size, declared.dimensions))
            if 0 in shape:
                return []
            if shape and _DTYPES.get(declared.type) in (str, bytes):
                starts = self._declarations[declared.name].starts
                return _split(self._variable(declared, ()), shape, starts)
            return [self._variable(declared, shape)]
        except ValueError as error:
            raise ValueError(f'its variable "{declared.name}" cannot be used: {error}') from None

    def _variable(self, declared: Any, shape: tuple[int, ...]) -> Variable:
        attributes = self._declarations[declared.name].attributes
        kind = declared.type
        choices = {}
        if kind == "Enumeration":
            kind = "Integer" if self.is_fmi2 else "Int64"
            items = getattr(declared.declaredType, "items", ())
            choices = {item.name: int(item.value) for item in items}
        dtype = _DTYPES.get(kind, int)
        unit = self._unit(attributes) if dtype is float else FmiUnit()
        start = _start(declared.start, dtype, shape)
        if unit.is_scaled and start is not ...:
            start = np.asarray(unit.to_symbol(np.array(start))).tolist()
        doc = declared.description or ""
        return Variable(
            name=declared.name,
            references=[declared.valueReference],
            kind=kind,
            variability=declared.variability,
            port=Port(shape, port_symbol(unit), default=start, dtype=dtype, doc=doc),
            unit=unit,
            limits=(float(attributes.get("min") or -inf), float(attributes.get("max") or inf)),
            choices=choices,
        )

    def _size(self, dimension: Any) -> int:
        if parameter := dimension.variable:
            return int(self._structure.get(parameter.valueReference, parameter.start))
        return int(dimension.start)

    def _unit(self, attributes: Mapping[str, str]) -> FmiUnit:
        name = attributes.get("unit")
        if not name:
            return FmiUnit()
        is_relative = attributes.get("relativeQuantity") in ("true", "1")
        return unit_of(name, self._bases.get(name), is_relative=is_relative)


def _number(element: Any, attribute: str) -> float:
    """An attribute of an element of the model description. Without either, it is 0."""
    text = getattr(element, attribute, None) or 0
    try:
        number = float(text)
    except ValueError:
        number = inf
    if not np.isfinite(number):
        raise ValueError(f'the {attribute} in its modelDescription.xml, "{text}", is not a number')
    return number


def _name_and_index(variable: Variable) -> tuple[str, tuple[int, ...]]:
    """Split the name of a scalar such as x[1,2]. Any other variable has an empty index."""
    match = _ELEMENT.fullmatch(variable.name)
    if variable.port.shape or not match:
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


def _split(whole: Variable, shape: tuple[int, ...], texts: list[str]) -> list[Variable]:
    """The elements of an array of strings or binaries, named as FMI 2 would name them."""
    if len(texts) != prod(shape):
        texts = (texts[:1] or [""]) * prod(shape)
    starts = tuple(_start(text, whole.port.dtype, ()) for text in texts)
    elements = []
    for position, index in enumerate(np.ndindex(shape)):
        name = f"{whole.name}[{','.join(str(place + 1) for place in index)}]"
        port = replace(whole.port, default=starts[position])
        elements.append(replace(whole, name=name, port=port, slot=Slot(position, starts)))
    return elements


def _as_array(name: str, indices: list[tuple[int, ...]], parts: list[Variable]) -> Variable | None:
    """The array that elements make if they are alike and none is missing, or else None."""
    first = parts[0]
    shape = tuple(high - low + 1 for low, high in zip(indices[0], indices[-1], strict=False))
    if not shape or min(shape) < 1 or first.port.dtype in (str, bytes):
        return None
    grid = [tuple(np.add(indices[0], offset).tolist()) for offset in np.ndindex(shape)]
    kinds = {(part.kind, part.variability, part.unit, *part.choices) for part in parts}
    if indices != grid or len(kinds) > 1:
        return None
    starts = [part.port.default for part in parts]
    default = ... if ... in starts else np.reshape(starts, shape).tolist()
    references = [part.references[0] for part in parts]
    port = replace(first.port, shape=shape, default=default)
    lows, highs = np.transpose([part.limits for part in parts]).reshape(2, *shape)
    return replace(first, name=name, references=references, port=port, limits=(lows, highs))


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
