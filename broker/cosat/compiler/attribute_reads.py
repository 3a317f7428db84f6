"""Compiling `state.name`, `inputs.name`, `outputs.name`, `inputs.has` and `inputs.stamp`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    signature,
)
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic

from cosat.compiler import kinds
from cosat.compiler.kinds import WORD, PortKind
from cosat.compiler.numba_types import (
    INTEGER,
    GroupType,
    PortsType,
    array_at,
    load,
    numba_type,
    offset,
    read,
    require,
    write,
)
from cosat.compiler.port_rows import INPUT, OUTPUT, column_offset
from cosat.steps import no_value, not_set
from cosat.units import SECOND


class PortRow:
    """Emits the code that works on one port's row."""

    def __init__(self, context: Any, builder: Any, ports: PortsType, first: Any, name: str) -> None:
        self._context = context
        self._builder = builder
        self.port = ports.port(name)
        self._layout = INPUT if ports.side == "inputs" else OUTPUT
        index = list(ports.ports).index(name)
        self._address = offset(builder, first, index * self._layout.itemsize)

    def column(self, name: str) -> Any:
        """Emit the address of a column in this row."""
        return offset(self._builder, self._address, column_offset(self._layout, name))

    def __getitem__(self, name: str) -> Any:
        return read(self._builder, self.column(name))

    def is_true(self, name: str) -> Any:
        """Emit the test of whether a column is other than 0."""
        return cgutils.is_true(self._builder, self[name])

    def value_at(self, address: Any) -> Any:
        """Emit the load of one value of this port from an address."""
        wanted = numba_type(self.port.kind)
        if isinstance(self.port.kind, kinds.Array):
            return array_at(self._context, self._builder, address, self.column("shape"), wanted)
        return load(self._context, self._builder, address, self.port.kind, wanted)


@infer_getattr
class _EntryTypes(AttributeTemplate):  # type: ignore[misc]
    key = GroupType

    def generic_resolve(self, group: GroupType, name: str) -> Any:
        return numba_type(group.entry(name).kind, group.methods)


@lower_getattr_generic(GroupType)
def _entry(context: Any, builder: Any, group: GroupType, address: Any, name: str) -> Any:
    kind, distance = group.entries[name]
    wanted = numba_type(kind, group.methods)
    return load(context, builder, offset(builder, address, distance), kind, wanted)


class _InputsMethod(AbstractTemplate):  # type: ignore[misc]
    """A method of the inputs that takes an input's name."""

    prefer_literal = True
    result: Any

    def generic(self, arguments: Any, keywords: Any) -> Any:
        if len(arguments) != 1 or not isinstance(arguments[0], types.StringLiteral):
            return None
        return signature(self.result, *arguments, recvr=self.this)


class _Has(_InputsMethod):
    key = "inputs.has"
    result = types.boolean


class _Stamp(_InputsMethod):
    key = "inputs.stamp"
    result = types.Optional(types.float64)


@infer_getattr
class _PortTypes(AttributeTemplate):  # type: ignore[misc]
    key = PortsType

    def generic_resolve(self, ports: PortsType, name: str) -> Any:
        if ports.side == "inputs" and name in ("has", "stamp"):
            return types.BoundFunction(_Has if name == "has" else _Stamp, ports)
        return _read_type(ports.port(name))


@lower_builtin("inputs.has", PortsType, types.StringLiteral)
def _has(context: Any, builder: Any, call: Any, values: Any) -> Any:
    ports, name = call.args
    return PortRow(context, builder, ports, values[0], name.literal_value).is_true("has_value")


@lower_builtin("inputs.stamp", PortsType, types.StringLiteral)
def _stamp(context: Any, builder: Any, call: Any, values: Any) -> Any:
    ports, name = call.args
    stamp = PortRow(context, builder, ports, values[0], name.literal_value)["stamp"]
    seconds = builder.fdiv(builder.sitofp(stamp, ir.DoubleType()), ir.DoubleType()(SECOND))
    is_known = builder.icmp_signed(">=", stamp, INTEGER(0))
    return _optional(context, builder, types.float64, seconds, is_known)


@lower_getattr_generic(PortsType)
def _port(context: Any, builder: Any, ports: PortsType, first: Any, name: str) -> Any:
    row = PortRow(context, builder, ports, first, name)
    if ports.side == "outputs":
        return _output(context, builder, row)
    if row.port.every_sample:
        return _samples(context, builder, ports, first, row)
    value = row.value_at(row["address"])
    has_value = row.is_true("has_value")
    if row.port.is_optional:
        return _optional(context, builder, numba_type(row.port.kind), value, has_value)
    require(context, builder, has_value, no_value(name))
    return value


def _read_type(port: PortKind) -> Any:
    """The numba type that a step gets when it reads a port."""
    plain = numba_type(port.kind)
    if port.every_sample:
        return types.List(types.Tuple([types.float64, plain]))
    return types.Optional(plain) if port.is_optional else plain


def _optional(context: Any, builder: Any, plain: Any, value: Any, is_there: Any) -> Any:
    present = context.make_optional_value(builder, plain, value)
    return builder.select(is_there, present, context.make_optional_none(builder, plain))


def _output(context: Any, builder: Any, row: PortRow) -> Any:
    """Emit the reading of an output. Reading an array sets it, since its items are set next."""
    is_set = row.is_true("is_set")
    if isinstance(row.port.kind, kinds.Array):
        with builder.if_then(builder.not_(is_set)):
            start = builder.inttoptr(row["address"], cgutils.voidptr_t)
            cgutils.memset(builder, start, row["size"], 0)
            write(builder, row.column("is_set"), INTEGER(1))
    else:
        require(context, builder, is_set, not_set(row.port.name))
    return row.value_at(row["address"])


def _samples(context: Any, builder: Any, ports: PortsType, first: Any, row: PortRow) -> Any:
    """Emit the making of the list of (stamp, value) that an every_sample input reads."""
    listed = _read_type(row.port)

    @intrinsic
    def sample(_: Any, inputs: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
            own = PortRow(context, builder, ports, values[0], row.port.name)
            distance = builder.mul(values[1], offset(builder, own["size"], WORD))
            record = builder.add(own["address"], distance)
            stamp = read(builder, record, ir.DoubleType())
            value = own.value_at(offset(builder, record, WORD))
            return context.make_tuple(builder, listed.dtype, [stamp, value])

        return listed.dtype(ports, types.int64), emit

    def all_samples(inputs: Any, count: int) -> list[Any]:
        return [sample(inputs, index) for index in range(count)]

    call = listed(ports, types.int64)
    return context.compile_internal(builder, all_samples, call, [first, row["count"]])
