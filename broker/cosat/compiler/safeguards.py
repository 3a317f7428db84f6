"""Code that numba would compile into something else than Python makes of it, without a word."""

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


def guard(functions: Collection[FunctionType]) -> None:
    """Change how numba types these functions. Its own library stays as it is."""
    context = cpu_target.typing_context
    resolve_call = context.resolve_function_type
    resolve_item, resolve_fixed_item = context.resolve_setitem, context.resolve_static_setitem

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
    context.resolve_setitem = checked(resolve_item)
    context.resolve_static_setitem = checked(resolve_fixed_item)


def check_kept_arrays(functions: Collection[FunctionType], state: Any) -> None:
    """Refuse `old = state.a` beside `state.a = new`: that copies into the array that `old` is."""
    arrays = set(_array_names(state))
    for function in functions:
        assignments = list(_assignments_in(function))
        targets = (part for one in assignments for target in one.targets for part in _parts(target))
        replaced = {part.attr for part in targets if _is_entry(part, arrays)}
        for assignment in assignments:
            is_plain_copy = isinstance(assignment.targets[0], ast.Attribute | ast.Subscript)
            for part in () if is_plain_copy else _parts(assignment.value):
                if _is_entry(part, replaced):
                    place = f'File "{function.__code__.co_filename}", line {assignment.lineno}'
                    cause = f"setting {ast.unparse(part)} overwrites the array that is kept here"
                    raise Refused(f"«{cause}. Keep {ast.unparse(part)}.copy()» {place}")


def _may_be_a_fraction(*operands: Any) -> bool:
    if len(operands) != 2 or not all(isinstance(one, types.Integer) for one in operands):
        return False
    return bool(getattr(operands[1], "literal_value", -1) < 0)


def _holds(given: Any, kind: type) -> bool:
    """Whether a type is of a kind, or an array of it."""
    return isinstance(given.dtype if isinstance(given, types.Array) else given, kind)


def _array_names(kind: Any) -> Iterator[str]:
    for name, entry in kind.entries if isinstance(kind, kinds.Group) else ():
        if isinstance(entry, kinds.Array):
            yield name
        yield from _array_names(entry)


def _assignments_in(function: FunctionType) -> Iterator[ast.Assign]:
    code = function.__code__
    lines = {line for _, _, line in code.co_lines()}
    return (node for node in _assignments_in_file(code.co_filename) if node.lineno in lines)


@cache
def _assignments_in_file(file: str) -> list[ast.Assign]:
    tree = ast.parse("".join(linecache.getlines(file)))
    return [node for node in ast.walk(tree) if isinstance(node, ast.Assign)]


def _parts(node: ast.expr) -> list[Any]:
    return list(node.elts) if isinstance(node, ast.Tuple) else [node]


def _is_entry(node: ast.expr, names: Collection[str]) -> bool:
    if not (isinstance(node, ast.Attribute) and node.attr in names):
        return False
    return not ast.unparse(node).startswith(("inputs.", "outputs."))
