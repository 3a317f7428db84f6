"""Compiling with numba. Importing it takes a second, so do that in `initialize`."""

import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba
from numba.extending import register_jitable

from cosat_adcs.core import geometry

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

for _, _function in inspect.getmembers(geometry, inspect.isfunction):
    register_jitable(_function)


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile on first use, and keep the machine code on disk if there is a place for it.

    numba notices a change only to the kernel's own file. After editing `geometry`, delete the
    __pycache__ folders.
    """
    try:
        compiled = numba.njit(function, cache=True, error_model="numpy")
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        compiled = numba.njit(function, error_model="numpy")
    return cast(Callable[Arguments, Result], compiled)


def inline(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let kernels call a function. It stays an ordinary one for Python."""
    return cast(Callable[Arguments, Result], register_jitable(function))
