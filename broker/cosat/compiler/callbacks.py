"""Compiling a call of a Python function in the state, such as `state.warn(text, number)`.

The call is a block of words: a `CallHeader`, and then each argument's kind and value.
`StateMemory` answers it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer, signature
from numba.extending import lower_builtin

from cosat.compiler.error_messages import Refused
from cosat.compiler.kinds import WORD
from cosat.compiler.numba_types import (
    CALLBACK,
    INTEGER,
    TEXT,
    CallbackType,
    is_text,
    non_optional,
    offset,
    read,
    write,
)
from cosat.compiler.state_memory import ARGUMENT_KINDS, CallHeader

_PASSED_AS = {float: types.float64, int: types.int64, bool: types.int64, str: TEXT}


def _kind_of(given: Any) -> type:
    """The kind as which an argument of a numba type reaches Python."""
    given = non_optional(given)
    if isinstance(given, types.Boolean):
        return bool
    if isinstance(given, types.Integer):
        return int
    if isinstance(given, types.Float):
        return float
    if is_text(given):
        return str
    raise Refused(f"a Python function in the state takes numbers and text, not {given}")


@infer
class _CallTypes(AbstractTemplate):  # type: ignore[misc]
    key = CALLBACK

    def generic(self, arguments: Any, keywords: Any) -> Any:
        if keywords:
            raise Refused("a Python function in the state takes no keywords")
        for argument in arguments:
            _kind_of(argument)
        return signature(types.float64, *arguments, recvr=CALLBACK)


@lower_builtin(CALLBACK, CallbackType, types.VarArg(types.Any))
def _call(context: Any, builder: Any, call: Any, values: Any) -> Any:
    callback, *arguments = values
    function_number = read(builder, offset(builder, callback, WORD))
    words = [INTEGER(0), function_number, INTEGER(0), INTEGER(len(arguments))]
    for given, value in zip(call.args[1:], arguments, strict=True):
        kind = _kind_of(given)
        words.append(INTEGER(ARGUMENT_KINDS.index(kind)))
        words.append(context.cast(builder, value, given, _PASSED_AS[kind]))
    block = builder.ptrtoint(cgutils.alloca_once(builder, INTEGER, len(words)), INTEGER)
    for index, word in enumerate(words):
        write(builder, offset(builder, block, WORD * index), word)

    function_type = ir.FunctionType(ir.VoidType(), [INTEGER])
    function = builder.inttoptr(read(builder, callback), function_type.as_pointer())
    builder.call(function, [block])
    has_failed = cgutils.is_null(builder, read(builder, block))
    with cgutils.if_unlikely(builder, has_failed):
        context.call_conv.return_exc(builder)  # Python's side holds the exception
    result = offset(builder, block, CallHeader.result.offset)
    return read(builder, result, ir.DoubleType())
