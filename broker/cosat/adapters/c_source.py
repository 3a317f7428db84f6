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
    """The name and the text of a generated file."""

    name: str
    text: str


class _Field(NamedTuple):
    """A member of a C struct, and the port that it stands for."""

    identifier: str
    port_name: str
    port: Port


def generate(federate: str, layout: datagram.Layout) -> tuple[File, File, File]:
    """Return the header, a POSIX main, and a stub of the functions that the user writes."""
    name = plain(federate)
    inputs = _fields(layout.inputs, taken=["has", "stamp"])
    outputs = _fields(layout.outputs, taken=["skip"])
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
        "has": _members_of_type("bool", inputs),
        "stamp": _members_of_type("double", inputs),
        "outputs": "".join(_members(outputs)),
        "skip": _members_of_type("bool", outputs),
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


def build_command(federate: str) -> str:
    """Return a shell command that builds a program from the files of `generate`."""
    name = plain(federate)
    return f"cc -O2 {name}.c cosat_{name}_main.c -lm -o {name}"


def _fields(ports: Mapping[str, Port], taken: list[str]) -> list[_Field]:
    in_c = identifiers(ports, taken)
    return [_Field(in_c[name], name, port) for name, port in ports.items()]


def _members(fields: list[_Field]) -> Iterator[str]:
    for identifier, port_name, port in fields:
        notes = [port.unit]
        if port.frame:
            notes.append(f"frame {port.frame}")
        notes.append(port.doc)
        if port_name != identifier:
            notes.append(f'port "{port_name}"')
        note = comment("; ".join(filter(None, notes)))
        sizes = "".join(f"[{size}]" for size in port.shape)
        member = f"    {_TYPES[port.dtype]} {identifier}{sizes};"
        yield f"{member} /* {note} */\n" if note else f"{member}\n"


def _members_of_type(c_type: str, fields: list[_Field]) -> str:
    if not fields:  # C has no empty struct
        return f"{c_type} unused;"
    return " ".join(f"{c_type} {field.identifier};" for field in fields)


def _unpacking(fields: list[_Field]) -> Iterator[str]:
    for identifier, _, port in fields:
        yield f"    at = cosat_get_bools(at, &in->has.{identifier}, 1);\n"
        yield f"    at = cosat_get_words(at, &in->stamp.{identifier}, 1);\n"
        yield f"    at = cosat_get_{_kind(port)}(at, &in->{identifier}, {prod(port.shape)});\n"


def _packing(fields: list[_Field]) -> Iterator[str]:
    for identifier, _, port in fields:
        yield f"    *at++ = (uint8_t)!out->skip.{identifier};\n"
        yield f"    at = cosat_put_{_kind(port)}(at, &out->{identifier}, {prod(port.shape)});\n"


def _kind(port: Port) -> str:
    return "bools" if port.dtype is bool else "words"
