"""Mending or refusing code to which numba would silently give another meaning than Python."""

import ast
import linecache
import operator
from collections.abc import Collection, Iterator
from functools import cache
from types import FunctionType
from typing import Any

from numba import types
from numba.core.registry import cpu_target

from cosat.compiler import kinds
from cosat.compiler.error_messages import Refused
from cosat.compiler.jobs import Job


def guard(functions: Collection[FunctionType]) -> None:
    """Change how numba types these functions. Its own library stays as it is."""
    context = cpu_target.typing_context
    resolve_call = context.resolve_function_type

    def is_guarded() -> bool:
        return bool(context.callstack) and context.callstack[0].func_id.func in functions

    def call(function: Any, arguments: Any, keywords: Any) -> Any:
        """numba makes 0 of an integer to a negative power, so such a power is of floats here."""
        is_power = getattr(function, "typing_key", function) in (operator.pow, operator.ipow, pow)
        if is_power and is_guarded() and _may_be_a_fraction(*arguments):
            arguments = (types.float64, types.int64)
        return resolve_call(function, arguments, keywords)

    def checked(resolve: Any) -> Any:
        def set_item(target: Any, index: Any, value: Any) -> Any:
            if is_guarded() and _holds(target, types.Integer) and _holds(value, types.Float):
                raise Refused(
                    "this stores a fraction in an array of integers. Start the array with floats, "
                    "as in [0.0, 0.0], or write int(...)"
                )
            return resolve(target, index, value)

        return set_item

    context.resolve_function_type = call
    context.resolve_setitem = checked(context.resolve_setitem)
    context.resolve_static_setitem = checked(context.resolve_static_setitem)


def check_kept_arrays(job: Job) -> None:
    """Refuse `old = state.a` beside `state.a = new`: that copies into the array that `old` is."""
    arrays = set(_array_names(job.state_kind))
    for function in job.dependencies.functions:
        assignments = _assignments_in(function)
        targets = [target for assignment in assignments for target in assignment.targets]
        replaced = {entry.attr for target in targets for entry in _entries_in(target, arrays)}
        for assignment in assignments:
            if isinstance(assignment.targets[0], ast.Attribute | ast.Subscript):
                continue  # such an assignment copies
            for entry in _entries_in(assignment.value, replaced):
                kept = ast.unparse(entry)
                place = f'File "{function.__code__.co_filename}", line {assignment.lineno}'
                cause = f"setting {kept} overwrites the array that is kept here"
                raise Refused(f"«{cause}. Keep {kept}.copy()» {place}")


def _may_be_a_fraction(*operands: Any) -> bool:
    """Whether a power is of two integers, with an exponent that may be negative."""
    if len(operands) != 2 or not all(isinstance(one, types.Integer) for one in operands):
        return False
    return bool(getattr(operands[1], "literal_value", -1) < 0)


def _holds(given: Any, kind: type) -> bool:
    """Whether a type is of a kind, or an array of it."""
    if isinstance(given, types.Array):
        given = given.dtype
    return isinstance(given, kind)


def _array_names(group: kinds.Group) -> Iterator[str]:
    for name, entry in group.entries:
        if isinstance(entry, kinds.Array):
            yield name
        elif isinstance(entry, kinds.Group):
            yield from _array_names(entry)


def _assignments_in(function: FunctionType) -> list[ast.Assign]:
    code = function.__code__
    lines = {line for _, _, line in code.co_lines()}
    return [node for node in _assignments_in_file(code.co_filename) if node.lineno in lines]


@cache
def _assignments_in_file(file: str) -> list[ast.Assign]:
    tree = ast.parse("".join(linecache.getlines(file)))
    return [node for node in ast.walk(tree) if isinstance(node, ast.Assign)]


def _entries_in(node: ast.expr, names: Collection[str]) -> Iterator[ast.Attribute]:
    """The entries of the state with one of these names that an expression is, or is a tuple of."""
    parts = node.elts if isinstance(node, ast.Tuple) else [node]
    for part in parts:
        is_port = ast.unparse(part).startswith(("inputs.", "outputs."))
        if isinstance(part, ast.Attribute) and part.attr in names and not is_port:
            yield part
