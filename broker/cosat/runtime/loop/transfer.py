"""The part of the compiled loop that moves values: from outputs to histories, and on to inputs.

A topic's history is its records in a row, each a stamp and a value, as they will lie on disk.
"""

from math import isinf, isnan
from typing import Any

from cosat.compiler.kinds import WORD
from cosat.runtime.loop.intrinsics import (
    copy_bytes,
    jitable,
    read_byte,
    read_float,
    read_int,
    write_number,
)
from cosat.runtime.loop.tables import Conversion
from cosat.units import SECOND


@jitable
def _record(output: Any, index: int) -> Any:
    """The address of a record, which is that of its stamp. The value follows."""
    return output.history + index * (WORD + output.size)


@jitable
def count_visible(link: Any, output: Any) -> None:
    """Move a link's count of visible records on to its bound."""
    while link.visible < output.count and read_int(_record(output, link.visible)) <= link.bound:
        link.visible += 1


@jitable
def read_value(loop: Any, port: Any, length: int) -> bool:
    """Form an input for a step of this length, from its topics or else its default.

    Says whether it has a value.
    """
    found = 0
    port.stamp = -1
    for index in range(port.first_link, port.stop_link):
        link = loop.links[index]
        output = loop.outputs[link.output]
        if not link.visible:
            continue
        record = _record(output, link.visible - 1)
        stamp = read_int(record)
        if link.hold and length:
            start = link.bound + 1 - length
            if start - stamp >= link.hold:
                continue
            _average(link, output, port, start, found > 0)
        elif link.bound - stamp <= link.max_age:
            _transfer(link, record + WORD, port, port.address, found > 0)
        else:
            continue
        if not found or stamp < port.stamp:
            port.stamp = stamp
        found += 1
    is_whole = found == port.stop_link - port.first_link
    port.has_value = found > 0 and (is_whole or not port.is_required)
    if not port.has_value and port.default:
        copy_bytes(port.address, port.default, port.size)
        port.has_value = True
    return bool(port.has_value)


@jitable
def read_every_sample(loop: Any, port: Any) -> bool:
    """List the samples that are new to an input. False, with their count, if they do not fit."""
    port.count = 0
    port.stamp = -1
    for index in range(port.first_link, port.stop_link):
        link = loop.links[index]
        if link.visible - link.read > port.capacity:
            port.count = link.visible - link.read
            return False
        for number in range(link.read, link.visible):
            record = _record(loop.outputs[link.output], number)
            if link.bound - read_int(record) <= link.max_age:
                port.stamp = read_int(record)
                sample = port.address + port.count * (WORD + port.size)
                write_number(sample, port.stamp / SECOND)
                _transfer(link, record + WORD, port, sample + WORD, False)
                port.count += 1
    port.has_value = port.count > 0
    return True


@jitable
def _average(link: Any, output: Any, port: Any, start: int, is_added: bool) -> None:
    """Give an input a topic's mean from `start` through the bound, or add that to the terms before.

    Each value lasts from its stamp to the next one's, for the link's hold at most.
    """
    end = link.bound + 1
    for index in range(port.size // WORD):
        integral = 0.0
        until = end
        for number in range(link.visible - 1, link.read - 1, -1):
            record = _record(output, number)
            stamp = read_int(record)
            if until - stamp > link.hold:
                until = stamp + link.hold
            since = stamp if stamp > start else start
            if until > since:
                integral += (until - since) * _converted(link, record + WORD, index)
            until = stamp
        mean = integral / (end - start)
        item = port.address + WORD * index
        write_number(item, read_float(item) + mean if is_added else mean)


@jitable
def _transfer(link: Any, source: int, port: Any, target: int, is_added: bool) -> None:
    """Copy a value in the input's unit, or add it to the terms before."""
    if link.converts_from == Conversion.NONE.value and not is_added:
        copy_bytes(target, source, port.size)
        return
    for index in range(port.size // WORD):
        item = target + WORD * index
        if port.is_float:
            number = _converted(link, source, index)
            if is_added:
                number = read_float(item) + number
            write_number(item, number)
        else:
            write_number(item, read_int(item) + read_int(source + WORD * index))


@jitable
def _converted(link: Any, source: int, index: int) -> Any:
    """One number of the value at `source`, as a float in the input's unit."""
    if link.converts_from == Conversion.BOOL.value:
        number = 1.0 if read_byte(source + index) else 0.0
    elif link.converts_from == Conversion.INT.value:
        number = float(read_int(source + WORD * index))
    else:
        number = read_float(source + WORD * index)
    if link.converts_from == Conversion.NONE.value:
        return number
    return number * link.scale + link.offset


@jitable
def is_publishable(output: Any) -> bool:
    """Whether an output is free of infinities, and of NaN unless its port allows that."""
    if output.is_set and output.is_float:
        for index in range(output.size // WORD):
            number = read_float(output.address + WORD * index)
            if isinf(number) or (isnan(number) and not output.allows_nan):
                return False
    return True


@jitable
def publish(output: Any, stamp: int) -> bool:
    """Add an output to its history if the step has set it. Says whether that is now full."""
    is_published = output.is_set and output.history
    output.is_set = False
    if not is_published:
        return False
    record = _record(output, output.count)
    write_number(record, stamp)
    copy_bytes(record + WORD, output.address, output.size)
    output.count += 1
    return bool(output.count == output.capacity)


@jitable
def drop_records(output: Any, count: int) -> None:
    """Take the oldest records out of a history."""
    output.count -= count
    output.taken -= count
    copy_bytes(output.history, _record(output, count), output.count * (WORD + output.size))
