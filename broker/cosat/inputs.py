"""The inputs that a step gets, and making them by hand to test a model alone."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from itertools import chain
from typing import Any

import numpy as np

from cosat import units
from cosat.errors import suggest


class Inputs(dict[str, Any]):
    """A federate's inputs for one step, by name. The arrays in it are the federate's own copies.

    To test a model alone, make one as you would a dictionary, with `stamps` in seconds:
    `Inputs({"rate": [0, 0, 1]}, stamps={"rate": 0.5})`. Lists of numbers become arrays.
    """

    __slots__ = ("_stamps",)

    def __init__(
        self, values: Any = (), /, *, stamps: Mapping[str, float | None] | None = None, **named: Any
    ) -> None:
        for name, value in dict(values, **named).items():
            self[name] = _as_delivered(value)
        if stamps is None:
            stamps = {}
        if not isinstance(stamps, Mapping):
            raise TypeError(f'stamps is like {{"rate": 0.5}}, not {stamps!r}')
        for name in stamps:
            if name not in self:
                hint = suggest(str(name), self)
                raise ValueError(f'there is a stamp for "{name}", but no such input.{hint}')
        self._stamps = {name: float(stamp) for name, stamp in stamps.items() if stamp is not None}

    def stamp(self, name: str) -> float | None:
        """When an input's value was published, in seconds; None for a default or no value."""
        if name not in self:
            self.__missing__(name)
        return self._stamps.get(name)

    def for_model(self, model: Any) -> Inputs:
        """Give these inputs as a run would hand them to a Federate, with its ports' defaults.

        Each value takes its port's type. Raises ValueError for one that fits no port.
        """
        for name in self:
            if name not in model.inputs:
                hint = suggest(str(name), model.inputs)
                raise ValueError(f'the model has no input "{name}".{hint}')
        fitted = Inputs(self, stamps={name: self.stamp(name) for name in self})
        for name, port in model.inputs.items():
            value = self.get(name)
            if port.every_sample:
                samples = () if value is None else value
                fitted[name] = [(float(t), _fitted(name, port, sample)) for t, sample in samples]
            elif value is not None:
                fitted[name] = _fitted(name, port, value)
            elif port.default is None:
                fitted[name] = None
            elif port.default is not ...:
                fitted[name] = _fitted(name, port, _default_of(port))
        return fitted

    def copy(self) -> Inputs:
        """Give a shallow copy, with the same stamps."""
        return copy(self)

    def __missing__(self, name: str) -> Any:
        cause = f'the input "{name}" was not given.{suggest(str(name), self)}'
        raise KeyError(f"{cause} For the defaults of ports, call for_model(model).")

    def __eq__(self, other: object) -> bool:
        """Arrays are compared item by item. Stamps count unless `other` is a plain dictionary."""
        if not isinstance(other, dict):
            return NotImplemented
        if isinstance(other, Inputs) and self._stamps != other._stamps:
            return False
        return self.keys() == other.keys() and all(_equal(self[name], other[name]) for name in self)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        stamps = {name: stamp for name, stamp in self._stamps.items() if name in self}
        return f"Inputs({super().__repr__()}, stamps={stamps})"


def _is_samples(value: Any) -> bool:
    """Whether a value is a list of (stamp, value), as an every_sample input reads."""
    if not isinstance(value, list):
        return False
    return all(type(item) is tuple and len(item) == 2 for item in value)


def _as_delivered(value: Any) -> Any:
    """A value in the form in which a run most likely gives it, its port being unknown."""
    if _is_samples(value):
        return [(stamp, _as_delivered(sample)) for stamp, sample in value]
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, list | tuple):
        with suppress(ValueError):  # its rows differ in length
            array = np.array(value)
            if array.dtype.kind == "b":
                return array
            if array.dtype.kind in "iuf":
                return array.astype(float)
    return value


def _default_of(port: Any) -> Any:
    """A port's default as a value. It may carry a unit, or be one number for a whole array."""
    default = port.default
    if port.dtype is float:
        default = units.convert(default, port.unit)
    elif port.dtype is bytes and isinstance(default, str):
        default = default.encode()
    if isinstance(default, int | float):
        return np.full(port.shape, default)
    return default


def _fitted(name: str, port: Any, value: Any) -> Any:
    """A value with its port's type. Raises ValueError if that would change it or its shape."""
    if port.dtype in (str, bytes):
        if isinstance(value, port.dtype):
            return value
    else:
        with suppress(ValueError, TypeError):
            array: Any = np.array(value, port.dtype)
            if array.shape == port.shape and np.array_equal(array, value, equal_nan=True):
                return array if port.shape else array.item()
    carried = f"{port.dtype.__name__} of shape {port.shape}"
    raise ValueError(f'the input "{name}" is {value!r}, but its port carries {carried}')


def _equal(left: Any, right: Any) -> bool:
    if _is_samples(left) and _is_samples(right):
        return len(left) == len(right) and all(map(_equal, chain(*left), chain(*right)))
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return np.array_equal(left, right)
    return bool(left == right)
