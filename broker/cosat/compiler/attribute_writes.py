"""Compiling `state.name = value` and `outputs.name = value`.

numba would store 0.5 in an integer as 0, without a word. So the types are checked here.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import lower_setattr_generic

from cosat.compiler import kinds
from cosat.compiler.attribute_reads import PortRow
from cosat.compiler.error_messages import Refused
from cosat.compiler.kinds import WORD, Kind
from cosat.compiler.numba_types import (
    BYTES,
    INTEGER,
    GroupType,
    PortsType,
    is_text,
    load,
    non_optional,
    numba_type,
    offset,
    require,
    write,
)

_ACCEPTED = {
    float: (types.Float, types.Integer, types.Boolean),
    int: (types.Integer, types.Boolean),
    bool: (types.Boolean,),
}
_BY_NUMPY_KIND = {"f": float, "c": float, "i": int, "u": int, "b": bool}
_WORDS = {float: "a number", int: "an integer", bool: "True or False", str: "a text"}


def _resolve_setattr(target: Any, name: str, given: Any) -> Any:
    """Type an assignment. Unlike numba's own method, this leaves the value's type as it is."""
    if isinstance(target, GroupType):
        kind = target.entry(name).kind
    elif not isinstance(target, PortsType):
        return _numbas_resolve_setattr(target, name, given)
    elif target.side == "inputs":
        raise Refused("an input cannot be set. Give the value a name of its own")
    else:
        kind = target.port(name).kind
    if _fits(kind, non_optional(given)):
        return types.void(target, given)
    complaint = f'"{name}" holds {_in_words(kind)}, and cannot be set to {given}.'
    if kind is int and isinstance(target, GroupType):
        complaint += " Start it as 0.0 if it is to hold fractions."
    raise Refused(complaint)


_numbas_resolve_setattr = cpu_target.typing_context.resolve_setattr
cpu_target.typing_context.resolve_setattr = _resolve_setattr


@lower_setattr_generic(GroupType)
def _set_entry(context: Any, builder: Any, call: Any, values: Any, name: str) -> None:
    group, given = call.args
    kind, distance = group.entries[name]
    address = offset(builder, values[0], distance)
    if isinstance(kind, kinds.Array):
        array = load(context, builder, address, kind, numba_type(kind))
        _copy_into(context, builder, array, kind, given, values[1], name)
    else:
        _store(context, builder, address, kind, given, values[1])


@lower_setattr_generic(PortsType)
def _set_output(context: Any, builder: Any, call: Any, values: Any, name: str) -> None:
    ports, given = call.args
    row = PortRow(context, builder, ports, values[0], name)
    kind = row.port.kind
    if isinstance(kind, kinds.Array):
        with builder.if_then(row.is_true("history")):  # an unused output may have any shape
            _copy_into(context, builder, row.value_at(row["address"]), kind, given, values[1], name)
    else:
        _store(context, builder, row["address"], kind, given, values[1])
    write(builder, row.column("is_set"), INTEGER(1))


def _fits(kind: Kind, given: Any) -> bool:
    """Whether a value of the numba type `given` can be stored as a kind, with nothing lost."""
    if isinstance(kind, kinds.Array):
        item = _BY_NUMPY_KIND.get(kind.dtype.kind, type(None))
        if isinstance(given, types.Array):
            return given.ndim == kind.ndim and _fits(item, given.dtype)
        if isinstance(given, types.BaseTuple):
            return kind.ndim == 1 and all(_fits(item, part) for part in given)
        if isinstance(given, types.List):
            return kind.ndim == 1 and _fits(item, given.dtype)
        return _fits(item, given)
    if isinstance(kind, kinds.Tuple):
        is_as_long = isinstance(given, types.BaseTuple) and len(given) == len(kind.items)
        return is_as_long and all(map(_fits, kind.items, given))
    if kind is str:
        return is_text(given)
    if kind is bytes:
        return bool(given == BYTES)
    return isinstance(kind, type) and isinstance(given, _ACCEPTED.get(kind, ()))


def _in_words(kind: Kind) -> str:
    if isinstance(kind, kinds.Array):
        return f"a {kind.ndim}-dimensional array of {kind.dtype}"
    if isinstance(kind, kinds.Tuple):
        return f"a {kind.cls.__name__} ({', '.join(map(_in_words, kind.items))})"
    return _WORDS.get(kind, "what only Python can replace")  # type: ignore[arg-type]


def _store(context: Any, builder: Any, address: Any, kind: Kind, given: Any, value: Any) -> None:
    """Emit the code that stores a number, a text or a tuple at an address."""
    plain = non_optional(given)
    value = context.cast(builder, value, given, plain)
    if isinstance(kind, kinds.Tuple):
        parts = cgutils.unpack_tuple(builder, value)
        for item, part_type, part in zip(kind.items, plain, parts, strict=True):
            _store(context, builder, address, item, part_type, part)
            address = offset(builder, address, WORD * kinds.words_in(item))
        return
    value = context.cast(builder, value, plain, numba_type(kind))
    if kind is bool:
        value = builder.zext(value, ir.IntType(8))
    write(builder, address, value)


def _copy_into(
    context: Any, builder: Any, array: Any, kind: kinds.Array, given: Any, value: Any, name: str
) -> None:
    """Emit the code that copies an array, a tuple, a list or one number into an array."""
    array_type = numba_type(kind)
    plain = non_optional(given)
    value = context.cast(builder, value, given, plain)
    if isinstance(plain, types.BaseTuple):  # only a tuple of one type can be indexed in a loop
        parts = zip(cgutils.unpack_tuple(builder, value), plain, strict=True)
        items = [context.cast(builder, *part, array_type.dtype) for part in parts]
        plain = types.UniTuple(array_type.dtype, len(items))
        value = context.make_tuple(builder, plain, items)
    if isinstance(plain, types.Array) and plain.ndim > 1:
        copy = _copy_array
    elif isinstance(plain, types.Array | types.UniTuple | types.List):
        copy = _copy_sequence
    else:
        copy = _fill
    signature = types.boolean(array_type, plain)
    fitted = context.compile_internal(builder, copy, signature, [array, value])
    require(context, builder, fitted, f'"{name}" is set to a value of another shape than its own')


def _copy_sequence(array: Any, value: Any) -> bool:
    if len(array) != len(value):
        return False
    for index in range(len(array)):
        array[index] = value[index]
    return True


def _copy_array(array: Any, value: Any) -> bool:
    if array.shape != value.shape:
        return False
    items = array.flat
    for index, item in enumerate(value.flat):
        items[index] = item
    return True


def _fill(array: Any, value: Any) -> bool:
    items = array.flat
    for index in range(array.size):
        items[index] = value
    return True
