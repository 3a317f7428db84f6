"""The loop that steps a process's federates. It is compiled once, and knows no model.

This is the time rule of docs/time.md for one process; schedule/ has it for the broker.

The loop sweeps down the list of federates again and again. Each sweep has a horizon, the next time
at which any step ends, and takes the steps that end by then. With all federates in one process,
steps so come in the order of (end, place in the list), and none ever has to wait. A step that waits
for another process is passed over, and the others go on as far as they can.

For all that needs Python, the loop hands back with a status, and is called again.
"""

from typing import Any

from cosat.compiler.kinds import WORD
from cosat.runtime.loop import transfer
from cosat.runtime.loop.intrinsics import call_step, clock, jitable, row_address, write_number
from cosat.runtime.loop.tables import NEVER, Command, Status
from cosat.units import SECOND


def advance(loop: Any) -> None:
    """Carry out the command in the control row, and leave the status there."""
    control = loop.control[0]
    if control.command == Command.MAKE_ROOM.value:
        _make_room(loop)
        return
    control.status = Status.GOING_ON.value
    if control.command == Command.COMPLETE.value:
        _complete_step(loop)
    else:
        control.last_clock = clock()
    if control.command == Command.START.value:
        control.deadline = control.last_clock + control.time_slice
        control.horizon = -1
        control.federate = control.own_count
    while control.status == Status.GOING_ON.value:
        _take_turn(loop)
    if control.status == Status.PYTHON_STEP.value:
        control.command = Command.COMPLETE.value
    else:
        control.command = Command.CONTINUE.value


@jitable
def _take_turn(loop: Any) -> None:
    """Step the federate whose turn it is, or pass it over. After the last, begin a new sweep."""
    control = loop.control[0]
    if control.federate == control.own_count:
        _begin_sweep(loop)
    elif _can_step(loop, loop.federates[control.federate]):
        _step(loop, loop.federates[control.federate])
    else:
        control.federate += 1


@jitable
def _begin_sweep(loop: Any) -> None:
    """Move the horizon on to the next end of a step, or pause if nothing can move."""
    control = loop.control[0]
    horizon = NEVER
    for index in range(control.own_count):
        federate = loop.federates[index]
        if control.horizon < federate.end <= federate.limit and federate.end < horizon:
            horizon = federate.end
    if horizon != NEVER:
        control.horizon = horizon
    elif not control.has_moved:
        control.status = Status.PAUSED.value
    control.has_moved = False
    control.federate = 0


@jitable
def _bound(federate: Any, link: Any) -> int:
    """The newest stamp that a federate's next step may see of a topic."""
    if federate.end == 0 and not link.is_before:
        return -1
    if federate.end > 0 and link.hold:
        return int(federate.end - link.delay - 1)
    now: int = federate.end if link.sees_end else federate.start
    return now - int(link.delay)


@jitable
def _can_step(loop: Any, federate: Any) -> bool:
    """Whether a federate's next step is due, and nothing that it may see is still to come."""
    if federate.end > loop.control[0].horizon or federate.end > federate.limit:
        return False
    for index in range(federate.first_link, federate.stop_link):
        link = loop.links[index]
        if loop.federates[link.publisher].end <= _bound(federate, link):
            return False
    return True


@jitable
def _update_links(loop: Any, federate: Any) -> None:
    """Move each of a federate's links on to the bound of its next step."""
    for index in range(federate.first_link, federate.stop_link):
        link = loop.links[index]
        link.bound = _bound(federate, link)
        transfer.count_visible(link, loop.outputs[link.output])


@jitable
def _step(loop: Any, federate: Any) -> None:
    """Form a federate's inputs and call its compiled step, or set the status for Python to act."""
    control = loop.control[0]
    length = federate.end - federate.start
    _update_links(loop, federate)
    for index in range(federate.first_input, federate.stop_input):
        port = loop.inputs[index]
        control.port = index
        if port.capacity:
            if not transfer.read_every_sample(loop, port):
                control.status = Status.TOO_MANY_SAMPLES.value
                return
        elif not transfer.read_value(loop, port, length) and port.is_required and length > 0:
            control.status = Status.NO_VALUE.value
            return
    if federate.end > 0 and federate.start >= federate.event:
        control.status = Status.EVENT.value
        return

    write_number(control.marker + WORD, federate.start)
    write_number(control.marker, federate.place)
    control.t = federate.start / SECOND
    control.dt = length / SECOND
    if federate.end == 0 or not federate.code:
        control.status = Status.PYTHON_STEP.value
        return
    inputs = row_address(loop.inputs, federate.first_input)
    outputs = row_address(loop.outputs, federate.first_output)
    has_returned, control.exception = call_step(
        federate.code, federate.state, control.t, control.dt, inputs, outputs
    )
    if has_returned:
        _complete_step(loop)
    else:
        control.status = Status.RAISED.value


@jitable
def _complete_step(loop: Any) -> None:
    """Publish all of a step's outputs, or none if one is wrong."""
    control = loop.control[0]
    federate = loop.federates[control.federate]
    for index in range(federate.first_output, federate.stop_output):
        if not transfer.is_publishable(loop.outputs[index]):
            control.port = index
            control.status = Status.NOT_FINITE.value
            return
    for index in range(federate.first_output, federate.stop_output):
        control.is_full |= transfer.publish(loop.outputs[index], federate.end)
    for index in range(federate.first_link, federate.stop_link):
        link = loop.links[index]
        if link.read >= 0:
            link.read = link.visible
        if link.hold and link.visible:  # the newest value lasts into the next step
            link.read -= 1

    write_number(control.marker, -1)
    now = clock()
    if federate.end == 0:
        federate.initializing += now - control.last_clock
    else:
        federate.computing += now - control.last_clock
    control.last_clock = now
    _move_on(federate, control.duration)
    control.has_moved = True
    control.federate += 1
    if control.is_full or now > control.deadline:
        control.status = Status.PAUSED.value


@jitable
def _move_on(federate: Any, duration: int) -> None:
    """Set the times of a federate's next step.

    The k-th step ends at k times the step, rounded once. The last is cut short.
    """
    length = federate.whole
    federate.remainder += 2 * federate.numerator
    if federate.remainder >= 2 * federate.denominator:
        federate.remainder -= 2 * federate.denominator
        length += 1
    left = duration - federate.end
    federate.start = federate.end
    if left == 0:
        federate.end = NEVER
    else:
        federate.end += length if length < left else left
    federate.steps += 1


@jitable
def _make_room(loop: Any) -> None:
    """Drop the records that Python has taken and that no later step can see."""
    for output in loop.outputs:
        output.first_needed = output.taken
    for index in range(loop.control[0].own_count):
        _update_links(loop, loop.federates[index])
    for link in loop.links:
        output = loop.outputs[link.output]
        needed = link.read
        if needed < 0:  # the input reads only the newest visible record
            needed = link.visible - 1 if link.visible else 0
        if needed < output.first_needed:
            output.first_needed = needed
    for link in loop.links:
        dropped = loop.outputs[link.output].first_needed
        link.visible -= dropped
        if link.read >= 0:
            link.read -= dropped
    for output in loop.outputs:
        transfer.drop_records(output, output.first_needed)
    loop.control[0].is_full = False
