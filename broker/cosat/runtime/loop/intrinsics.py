"""What the loop needs beyond numba: memory by address, calling a step, and the clock."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from cosat.compiler.functions import UNCHECKED
from cosat.compiler.kinds import WORD
from cosat.compiler.numba_types import INTEGER, offset, read, write
from cosat.units import SECOND

jitable = register_jitable(**UNCHECKED)
"""Marks a function that is compiled as a part of the loop."""

# What a function with no exception returns, in numba's calling convention.
_RETURNED = 0
_RETURNED_NONE = -2


def _reader(result: Any) -> Any:
    @intrinsic
    def read_value(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
            return read(builder, values[0], context.get_value_type(result))

        return result(types.int64), emit

    return read_value


read_int = _reader(types.int64)
read_float = _reader(types.float64)
read_byte = _reader(types.uint8)


@intrinsic
def write_number(_: Any, address: Any, value: Any) -> Any:
    """Store an integer or a float at an address."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> None:
        write(builder, *values)

    return types.void(types.int64, value), emit


@intrinsic
def copy_bytes(_: Any, target: Any, source: Any, size: Any) -> Any:
    """Copy `size` bytes from one address to another. The two spans may overlap."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> None:
        *addresses, count = values
        pointers = [builder.inttoptr(address, cgutils.voidptr_t) for address in addresses]
        cgutils.raw_memmove(builder, *pointers, count, 1)

    return types.void(types.int64, types.int64, types.int64), emit


@intrinsic
def row_address(_: Any, table: Any, index: Any) -> Any:
    """Give the address of a table's row."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        array = context.make_array(table)(context, builder, values[0])
        distance = builder.mul(values[1], array.itemsize)
        return builder.add(builder.ptrtoint(array.data, INTEGER), distance)

    return types.int64(table, types.int64), emit


@intrinsic
def call_step(_: Any, code: Any, state: Any, t: Any, dt: Any, inputs: Any, outputs: Any) -> Any:
    """Call a compiled step. Gives whether it returned, and if not, its exception's address or 0."""
    result = types.Tuple([types.boolean, types.int64])

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        returned = cgutils.alloca_once(builder, INTEGER)
        exception = cgutils.alloca_once_value(builder, INTEGER(0))
        arguments = [returned, exception, *values[1:]]
        function = ir.FunctionType(ir.IntType(32), [argument.type for argument in arguments])
        outcome = builder.call(builder.inttoptr(values[0], function.as_pointer()), arguments)
        is_done = builder.or_(
            builder.icmp_signed("==", outcome, outcome.type(_RETURNED)),
            builder.icmp_signed("==", outcome, outcome.type(_RETURNED_NONE)),
        )
        return context.make_tuple(builder, result, [is_done, builder.load(exception)])

    address = types.int64
    number = types.float64
    return result(address, address, number, number, address, address), emit


@intrinsic
def clock(_: Any) -> Any:
    """Wall time in nanoseconds, as `time.monotonic_ns` counts it."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        kind = ir.IntType(32)(time.CLOCK_MONOTONIC)
        timespec = builder.ptrtoint(cgutils.alloca_once(builder, INTEGER, 2), INTEGER)
        function = ir.FunctionType(ir.IntType(32), [kind.type, INTEGER])
        gettime = cgutils.get_or_insert_function(builder.module, function, "clock_gettime")
        builder.call(gettime, [kind, timespec])
        whole = builder.mul(read(builder, timespec), INTEGER(SECOND))
        return builder.add(whole, read(builder, offset(builder, timespec, WORD)))

    return types.int64(), emit
