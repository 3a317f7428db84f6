"""Letting compiled code call plain functions, methods, and the operators of named tuples."""

import inspect
import operator
import re
from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any

from numba import types
from numba.extending import lower_builtin, overload, overload_method

from cosat.compiler.dependencies import OPERATORS

UNCHECKED = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
OPTIONS = UNCHECKED | {"boundscheck": True, "error_model": "python"}
"""A bad index or a division by zero is an error, as it is when the step runs as Python."""


def allow_calls_of(functions: Iterable[FunctionType]) -> None:
    """Have numba compile each of these where compiled code calls it."""
    for function in functions:
        overload(function, strict=False, jit_options=OPTIONS)(_implemented_by(function))


def allow_method(numba_class: type, name: str, method: FunctionType) -> None:
    """Give the values of a numba type a method."""
    overload_method(numba_class, name, strict=False, jit_options=OPTIONS)(_implemented_by(method))


def _implemented_by(function: FunctionType) -> Callable[..., FunctionType | None]:
    """Make what numba calls, for each set of argument types, to get the function to compile.

    If it gets None, it asks again with optional values unwrapped. That saves compiling a function
    twice, where its annotations say that it takes no None.
    """
    names = function.__code__.co_varnames
    annotations = function.__annotations__

    def implementation(*arguments: Any, **keywords: Any) -> FunctionType | None:
        given = dict(zip(names, arguments, strict=False)) | keywords
        optional = [name for name in given if isinstance(given[name], types.Optional)]
        declared = [str(annotations.get(name, "Any")) for name in optional]
        may_unwrap = not re.search("None|Optional|Any", " ".join(declared))
        return None if optional and may_unwrap else function

    vars(implementation)["__signature__"] = inspect.signature(function)
    return implementation


def _method_of(operand: Any, name: str) -> FunctionType | None:
    """The method `__name__` of an operand, if that is a named tuple whose class defines one."""
    if not isinstance(operand, types.BaseNamedTuple):
        return None
    method = getattr(operand.instance_class, f"__{name}__", None)
    return method if isinstance(method, FunctionType) else None


def _allow_operator(function: Callable[..., Any], name: str) -> None:
    @overload(function, strict=False, jit_options=OPTIONS)
    def implementation(*operands: Any) -> Any:
        if any(isinstance(operand, types.Optional) for operand in operands):
            return None
        if method := _method_of(operands[0], name):
            return method
        if reflected := _method_of(operands[-1], f"r{name}"):
            return lambda left, right: reflected(right, left)
        return None


@lower_builtin("static_getitem", types.Optional, types.Any)
def _item_of_optional(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """numba accepts `optional[0]` of a tuple, and then finds no code for it."""
    optional, index = call.args
    getitem = context.get_function("static_getitem", call.return_type(optional.type, index))
    unwrapped = context.cast(builder, values[0], optional, optional.type)
    return getitem(builder, [unwrapped, values[1]])


for _name in OPERATORS:
    _allow_operator(getattr(operator, _name), _name)
    if _in_place := getattr(operator, f"i{_name}", None):
        _allow_operator(_in_place, _name)
