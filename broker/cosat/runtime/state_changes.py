"""Changing a compiled step's state from outside: for an event, and to take a step again."""

from typing import Any

import numpy as np

from cosat.compiler.kinds import entries_of, is_group, storage_of
from cosat.steps import detached


def renew(state: Any, before: Any, after: Any) -> None:
    """Take over each entry of a state, and each item of an array, that an event changes.

    `before` and `after` are the states as `setup` makes them from the old parameters and the new.
    Where they agree, an entry does not come from those that changed, and keeps its value.
    """
    entries = storage_of(state)
    for name, new in entries_of(after):
        old = dict.get(storage_of(before), name)
        if is_group(new) and is_group(old) and name in entries:
            renew(entries[name], old, new)
        elif _have_one_shape(dict.get(entries, name), old, new):
            is_same = (old == new) | ((old != old) & (new != new))  # NaN is the same as NaN
            np.copyto(entries[name], new, where=~is_same)
        elif not (callable(new) or isinstance(new, np.random.Generator) or _is_same(old, new)):
            entries[name] = new


def snapshot(state: Any) -> dict[str, Any]:
    """Give a copy of all in a state that a step can change."""
    saved: dict[str, Any] = {}
    for name, value in entries_of(state):
        if is_group(value):
            saved[name] = snapshot(value)
        elif isinstance(value, np.random.Generator):
            saved[name] = value.bit_generator.state
        else:
            saved[name] = detached(value)
    return saved


def roll_back(state: Any, saved: dict[str, Any]) -> None:
    """Put a state back as it was at a snapshot, which can be used again."""
    entries = storage_of(state)
    for name, value in saved.items():
        held = entries[name]
        if is_group(held):
            roll_back(held, value)
        elif isinstance(held, np.random.Generator):
            held.bit_generator.state = value
        elif isinstance(held, np.ndarray) and held.shape == value.shape:
            held[...] = value  # in place, as other entries may be views of it
        else:
            entries[name] = detached(value)


def _have_one_shape(*values: Any) -> bool:
    are_arrays = all(isinstance(value, np.ndarray) for value in values)
    return are_arrays and len({(value.shape, value.dtype) for value in values}) == 1


def _is_same(old: Any, new: Any) -> bool:
    """Whether two values are the same to the bit, so that NaN is the same as NaN."""
    if isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        return old.shape == new.shape and old.tobytes() == new.tobytes()
    return repr(old) == repr(new)
