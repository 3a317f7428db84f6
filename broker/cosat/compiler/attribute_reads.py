"""Compiling `state.name`, `inputs.name`, `outputs.name`, `inputs.has` and `inputs.stamp`."""

from typing import Any

import numpy as np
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
from cosat.compiler.error_messages import MissingEntry, Refused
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
    write,
)
from cosat.compiler.port_rows import INPUT, OUTPUT
from cosat.errors import suggest
from cosat.steps import no_value, not_set
from cosat.units import SECOND


class PortRow:
    """Emits the code that works on one port's row."""

    def __init__(self, context: Any, builder: Any, ports: PortsType, first: Any, name: str) -> None:
        self._context, self._builder = context, builder
        self.port, index = port_named(ports, name)
        self._layout: Any = INPUT if ports.side == "inputs" else OUTPUT
        self.address = offset(builder, first, index * self._layout.itemsize)

    def column(self, name: str) -> Any:
        """The address of one column."""
        return offset(self._builder, self.address, self._layout.fields[name][1])

    def __getitem__(self, name: str) -> Any:
        return read(self._builder, self.column(name))

    def is_true(self, name: str) -> Any:
        """Whether a column is other than 0."""
        return cgutils.is_true(self._builder, self[name])

    def value_at(self, address: Any) -> Any:
        """One value of this port."""
        wanted = numba_type(self.port.kind, {})
        if isinstance(self.port.kind, kinds.Array):
            return array_at(self._context, self._builder, address, self.column("shape"), wanted)
        return load(self._context, self._builder, address, self.port.kind, wanted)

    def require(self, name: str, complaint: str) -> None:
        """Raise ValueError unless a column is true."""
        with cgutils.if_unlikely(self._builder, self._builder.not_(self.is_true(name))):
            self._context.call_conv.return_user_exc(self._builder, ValueError, (complaint,))


def port_named(ports: PortsType, name: str) -> tuple[PortKind, int]:
    """A port and the index of its row."""
    if name not in ports.ports:
        raise Refused(f'there is no {ports.side[:-1]} "{name}".{suggest(name, ports.ports)}')
    return ports.ports[name]


def entry_named(group: GroupType, name: str) -> tuple[kinds.Kind, int]:
    """The kind and the offset of an entry of the state."""
    if name not in group.entries:
        raise MissingEntry(f'the state has no entry "{name}".{suggest(name, group.entries)}')
    return group.entries[name]


@infer_getattr
class _EntryTypes(AttributeTemplate):  # type: ignore[misc]
    key = GroupType

    def generic_resolve(self, group: GroupType, name: str) -> Any:
        return numba_type(entry_named(group, name)[0], group.methods)


@lower_getattr_generic(GroupType)
def _entry(context: Any, builder: Any, group: GroupType, address: Any, name: str) -> Any:
    kind, distance = group.entries[name]
    wanted = numba_type(kind, group.methods)
    return load(context, builder, offset(builder, address, distance), kind, wanted)


class _Question(AbstractTemplate):  # type: ignore[misc]
    """A method of the inputs that takes an input's name."""

    prefer_literal = True
    answer: Any

    def generic(self, arguments: Any, keywords: Any) -> Any:
        if len(arguments) != 1 or not isinstance(arguments[0], types.StringLiteral):
            return None
        return signature(self.answer, *arguments, recvr=self.this)


class _Has(_Question):
    key, answer = "inputs.has", types.boolean


class _Stamp(_Question):
    key, answer = "inputs.stamp", types.Optional(types.float64)


@infer_getattr
class _PortTypes(AttributeTemplate):  # type: ignore[misc]
    key = PortsType

    def generic_resolve(self, ports: PortsType, name: str) -> Any:
        if ports.side == "inputs" and name in ("has", "stamp"):
            return types.BoundFunction(_Has if name == "has" else _Stamp, ports)
        return _read_type(port_named(ports, name)[0])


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
        return _output(builder, row)
    if row.port.every_sample:
        return _samples(context, builder, ports, first, row)
    value = row.value_at(row["address"])
    if row.port.is_optional:
        plain = numba_type(row.port.kind, {})
        return _optional(context, builder, plain, value, row.is_true("has_value"))
    row.require("has_value", no_value(name))
    return value


def _read_type(port: PortKind) -> Any:
    plain = numba_type(port.kind, {})
    if port.every_sample:
        return types.List(types.Tuple([types.float64, plain]))
    return types.Optional(plain) if port.is_optional else plain


def _optional(context: Any, builder: Any, plain: Any, value: Any, is_there: Any) -> Any:
    present = context.make_optional_value(builder, plain, value)
    return builder.select(is_there, present, context.make_optional_none(builder, plain))


def _output(builder: Any, row: PortRow) -> Any:
    """An array is set by being touched, since its items are then set one by one."""
    if isinstance(row.port.kind, kinds.Array):
        with builder.if_then(builder.not_(row.is_true("is_set"))):
            start = builder.inttoptr(row["address"], cgutils.voidptr_t)
            cgutils.memset(builder, start, row["size"], 0)
            write(builder, row.column("is_set"), INTEGER(1))
    else:
        row.require("is_set", not_set(row.port.name))
    return row.value_at(row["address"])


def _samples(context: Any, builder: Any, ports: PortsType, first: Any, row: PortRow) -> Any:
    """The list of (stamp, value) of an every_sample input."""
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

    def all_samples(inputs: Any, count: np.int64) -> list[Any]:
        return [sample(inputs, index) for index in range(count)]

    call = listed(ports, types.int64)
    return context.compile_internal(builder, all_samples, call, [first, row["count"]])
