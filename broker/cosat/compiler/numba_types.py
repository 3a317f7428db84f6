"""numba's types for the kinds of data that a step holds, and how values of them lie in memory.

The state, the inputs and the outputs reach a step as addresses. Reading an attribute of one is a
load from a fixed offset, which the type knows.
"""

import operator
from functools import cache
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, lower_cast, models, register_model

from cosat.compiler import kinds, text_table
from cosat.compiler.dependencies import Methods
from cosat.compiler.error_messages import Refused
from cosat.compiler.functions import allow_method
from cosat.compiler.kinds import WORD, Kind
from cosat.errors import suggest

INTEGER = ir.IntType(64)
_NO_METHODS: Methods = {}


class Entry(NamedTuple):
    """One entry of a group, and how many bytes into the group it lies."""

    kind: Kind
    offset: int


class TextType(types.Type):  # type: ignore[misc]
    """A text, as the number that stands for it. It can be kept, compared and published."""

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """Tell numba that any of its own texts converts to this type."""
        return Conversion.safe if is_text(other) else None

    def unify(self, context: Any, other: Any) -> Any:
        """Tell numba that a variable which holds both this and another text is of this type."""
        return self if is_text(other) else None


class GroupType(types.Type):  # type: ignore[misc]
    """A dictionary or an object in the state, as its address. Each class has a subclass of this."""

    def __init__(self, kind: kinds.Group, methods: Methods) -> None:
        self.methods = methods
        self.entries: dict[str, Entry] = {}
        offset = 0
        for name, entry in kind.entries:
            self.entries[name] = Entry(entry, offset)
            offset += WORD * kinds.words_in(entry)
            if isinstance(entry, kinds.Group):
                numba_type(entry, methods)  # numba sees only the methods given before it starts
        super().__init__(f"{kind.name.rpartition('.')[2]}#{_serial(kind)}")

    def entry(self, name: str) -> Entry:
        """Give the entry that a step names, or refuse the step."""
        if name not in self.entries:
            raise Refused(f'the state has no entry "{name}".{suggest(name, self.entries)}')
        return self.entries[name]


class PortsType(types.Type):  # type: ignore[misc]
    """The inputs or the outputs, as the address of the first of their rows."""

    def __init__(self, kind: kinds.Ports) -> None:
        self.side = kind.side
        self.ports = {port.name: port for port in kind.ports}
        super().__init__(f"{kind.side}#{_serial(kind)}")

    def port(self, name: str) -> kinds.PortKind:
        """Give the port that a step names, or refuse the step."""
        if name not in self.ports:
            side = self.side.removesuffix("s")
            raise Refused(f'there is no {side} "{name}".{suggest(name, self.ports)}')
        return self.ports[name]


class CallbackType(types.Type):  # type: ignore[misc]
    """A Python function in the state, as the address of its two words."""


class BytesType(types.Type):  # type: ignore[misc]
    """A value of a port of bytes, which a compiled step can only pass on."""


TEXT = TextType("text")
BYTES = BytesType("bytes")
CALLBACK = CallbackType("function")
_GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
_SIMPLE_TYPES = {
    float: types.float64,
    int: types.int64,
    bool: types.boolean,
    str: TEXT,
    bytes: BYTES,
    kinds.Generator: _GENERATOR,
    kinds.Callback: CALLBACK,
}


class _WordModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, INTEGER)


for _class in (TextType, BytesType, PortsType, CallbackType):
    register_model(_class)(_WordModel)


def numba_type(kind: Any, methods: Methods = _NO_METHODS) -> Any:
    """The type that compiled code gives to values of a kind. Only a group needs `methods`."""
    if isinstance(kind, kinds.Array):
        return types.Array(numba.from_dtype(kind.dtype), kind.ndim, "C")
    if isinstance(kind, kinds.Tuple):
        items = [numba_type(item, methods) for item in kind.items]
        return types.BaseTuple.from_types(items, kind.cls)
    if isinstance(kind, kinds.Group):
        numba_class = _group_class(kind.name)
        for name, method in methods.get(kind.name, {}).items():
            if (numba_class, name) not in _allowed_methods:
                _allowed_methods.add((numba_class, name))
                allow_method(numba_class, name, method)
        return numba_class(kind, methods)
    if isinstance(kind, kinds.Ports):
        return PortsType(kind)
    return _SIMPLE_TYPES[kind]


def non_optional(given: Any) -> Any:
    """The type inside an optional type, or any other type as it is."""
    return given.type if isinstance(given, types.Optional) else given


def is_text(given: Any) -> bool:
    """Whether a value of this type can be stored as a text."""
    return isinstance(given, TextType | types.StringLiteral | types.UnicodeType)


def offset(builder: Any, address: Any, distance: int) -> Any:
    """Emit the address that is `distance` bytes further on."""
    return builder.add(address, INTEGER(distance))


def read(builder: Any, address: Any, stored: Any = INTEGER) -> Any:
    """Emit a load of one value of an LLVM type."""
    return builder.load(builder.inttoptr(address, stored.as_pointer()), align=1)


def write(builder: Any, address: Any, value: Any) -> None:
    """Emit a store of one LLVM value."""
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=1)


def require(context: Any, builder: Any, condition: Any, complaint: str) -> None:
    """Emit the code that raises a ValueError unless a condition holds."""
    with cgutils.if_unlikely(builder, builder.not_(condition)):
        context.call_conv.return_user_exc(builder, ValueError, (complaint,))


def load(context: Any, builder: Any, address: Any, kind: Kind, wanted: Any) -> Any:
    """Emit the code that gives the value of a kind at an address, as the numba type `wanted`."""
    if isinstance(kind, kinds.Array):
        data = read(builder, address)
        return array_at(context, builder, data, offset(builder, address, WORD), wanted)
    if isinstance(kind, kinds.Tuple):
        items = []
        for item, item_type in zip(kind.items, wanted, strict=True):
            items.append(load(context, builder, address, item, item_type))
            address = offset(builder, address, WORD * kinds.words_in(item))
        return context.make_tuple(builder, wanted, items)
    if isinstance(kind, kinds.Group) or kind is kinds.Callback:
        return address
    if kind is kinds.Generator:
        return _generator_at(context, builder, read(builder, address))
    if kind is bool:
        return cgutils.is_true(builder, read(builder, address, ir.IntType(8)))
    return read(builder, address, context.get_value_type(wanted))


def array_at(context: Any, builder: Any, data: Any, shape_address: Any, array_type: Any) -> Any:
    """Emit a view of memory that Python owns, with the shape that lies at another address."""
    axes = range(array_type.ndim)
    shape = [read(builder, offset(builder, shape_address, WORD * axis)) for axis in axes]
    item_type = context.get_data_type(array_type.dtype)
    strides = [INTEGER(context.get_abi_sizeof(item_type))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(array_type)(context, builder)
    pointer = builder.inttoptr(data, item_type.as_pointer())
    context.populate_array(
        array, data=pointer, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def _generator_at(context: Any, builder: Any, address: Any) -> Any:
    """Emit a generator over NumPy's `bitgen_t`, so that steps and Python draw from one stream."""
    generator = cgutils.create_struct_proxy(_GENERATOR)(context, builder)
    bits_type = context.data_model_manager[_GENERATOR].get_member_fe_type("bit_generator")
    bits = cgutils.create_struct_proxy(bits_type)(context, builder)
    members = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")
    for index, member in enumerate(members):
        setattr(bits, member, read(builder, offset(builder, address, WORD * index)))
    generator.bit_generator = bits._getvalue()
    return generator._getvalue()


_serials: dict[Any, int] = {}
_allowed_methods: set[tuple[type, str]] = set()


def _serial(kind: Any) -> int:
    """A number of its own for each kind, since numba tells types apart by name."""
    return _serials.setdefault(kind, len(_serials))


@cache
def _group_class(name: str) -> type:
    """The subclass of GroupType for a class of object, since numba gives methods by subclass."""
    numba_class = type(name, (GroupType,), {})
    register_model(numba_class)(_WordModel)
    return numba_class


@lower_cast(types.StringLiteral, TextType)
def _constant_text(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return INTEGER(text_table.text_number(given.literal_value))


@lower_cast(types.UnicodeType, TextType)
def _computed_text(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    """One of several constants, as from a conditional expression. Only new text is allocated."""
    allocation = cgutils.create_struct_proxy(given)(context, builder, value).meminfo
    require(context, builder, cgutils.is_null(builder, allocation), text_table.NO_NEW_TEXT)
    call = types.int64(given)
    return context.compile_internal(builder, text_table.short_text_number, call, [value])


@infer_global(operator.eq)
@infer_global(operator.ne)
class _TextComparison(AbstractTemplate):  # type: ignore[misc]
    prefer_literal = True

    def generic(self, operands: Any, keywords: Any) -> Any:
        if TEXT in operands and all(map(is_text, operands)):
            return signature(types.boolean, TEXT, TEXT)
        return None


@lower_builtin(operator.eq, TextType, TextType)
def _same_text(context: Any, builder: Any, _: Any, operands: Any) -> Any:
    return builder.icmp_signed("==", *operands)


@lower_builtin(operator.ne, TextType, TextType)
def _other_text(context: Any, builder: Any, _: Any, operands: Any) -> Any:
    return builder.icmp_signed("!=", *operands)
