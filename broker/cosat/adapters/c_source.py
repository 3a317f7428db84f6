"""C99 for the other end of a `udp` federate. The templates beside this file hold the logic."""

from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path
from string import Template
from typing import NamedTuple

from cosat.adapters import datagram
from cosat.adapters.c_identifiers import comment, identifiers, plain
from cosat.federate import Port

MARK = "/* Written by `cosat codegen`."

_TYPES = {float: "double", int: "int64_t", bool: "bool"}


class File(NamedTuple):
    name: str
    text: str


def generate(federate: str, layout: datagram.Layout) -> tuple[File, File, File]:
    """The header, a POSIX main, and a stub of the functions that the user writes."""
    name = plain(federate)
    inputs, outputs = _fields(layout.inputs, "has", "stamp"), _fields(layout.outputs, "skip")
    parts = {
        "mark": MARK,
        "name": name,
        "NAME": name.upper(),
        "version": datagram.VERSION,
        "layout": f"0x{layout.hash:08x}",
        "header_size": datagram.HEADER.size,
        "request_size": layout.request_size,
        "reply_size": max(layout.reply_size, datagram.HEADER.size + datagram.MAX_ERROR_TEXT),
        "error_text": datagram.MAX_ERROR_TEXT,
        "inputs": "".join(_members(inputs)),
        "has": _alike("bool", inputs),
        "stamp": _alike("double", inputs),
        "outputs": "".join(_members(outputs)),
        "skip": _alike("bool", outputs),
        "unpack": "".join(_unpacking(inputs)),
        "pack": "".join(_packing(outputs)),
    }

    def filled(template: str) -> str:
        return Template(Path(__file__).with_name(template).read_text()).substitute(parts)

    return (
        File(f"cosat_{name}.h", filled("header.h.in")),
        File(f"cosat_{name}_main.c", filled("main.c.in")),
        File(f"{name}.c", filled("stub.c.in")),
    )


def _fields(ports: Mapping[str, Port], *taken: str) -> dict[str, tuple[str, Port]]:
    return {field: (name, ports[name]) for name, field in identifiers(ports, taken).items()}


def _members(fields: Mapping[str, tuple[str, Port]]) -> Iterator[str]:
    for field, (name, port) in fields.items():
        notes = [port.unit, port.frame and f"frame {port.frame}", port.doc]
        note = comment("; ".join(filter(None, [*notes, f'port "{name}"' * (name != field)])))
        sizes = "".join(f"[{size}]" for size in port.shape)
        yield f"    {_TYPES[port.dtype]} {field}{sizes};{note and f' /* {note} */'}\n"


def _alike(kind: str, fields: Mapping[str, object]) -> str:
    return " ".join(f"{kind} {field};" for field in fields or ["unused"])  # C has no empty struct


def _unpacking(fields: Mapping[str, tuple[str, Port]]) -> Iterator[str]:
    for field, (_, port) in fields.items():
        yield f"    at = cosat_get_bools(at, &in->has.{field}, 1);\n"
        yield f"    at = cosat_get_words(at, &in->stamp.{field}, 1);\n"
        yield f"    at = cosat_get_{_kind(port)}(at, &in->{field}, {prod(port.shape)});\n"


def _packing(fields: Mapping[str, tuple[str, Port]]) -> Iterator[str]:
    for field, (_, port) in fields.items():
        yield f"    *at++ = (uint8_t)!out->skip.{field};\n"
        yield f"    at = cosat_put_{_kind(port)}(at, &out->{field}, {prod(port.shape)});\n"


def _kind(port: Port) -> str:
    return "bools" if port.dtype is bool else "words"
