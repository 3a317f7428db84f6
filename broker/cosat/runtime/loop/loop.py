"""Python's side of the stepping loop: calling it, and doing what it hands back."""

import ctypes
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import chain
from pathlib import Path
from time import monotonic

from cosat.compiler import kinds, machine_code
from cosat.compiler.jobs import Job, key_of
from cosat.compiler.state_memory import StateMemory
from cosat.compiler.text_table import TextTable
from cosat.runtime.hosted_federate import HostedFederate
from cosat.runtime.logs import Logs
from cosat.runtime.loop.inputs import InputReader
from cosat.runtime.loop.layout import Layout, Timing, Wiring
from cosat.runtime.loop.outputs import OutputWriter
from cosat.runtime.loop.tables import NEVER, Command, Status, column
from cosat.runtime.step_marker import StepMarker
from cosat.units import SECOND
from cosat.values import Block

TIME_SLICE = 0.05  # seconds for which the loop steps before it lets Python tend to other things

_KERNEL_FILES = ("kernel.py", "transfer.py", "intrinsics.py", "tables.py")
# Plain integers, which are quicker to reach and compare than the members of an enumeration.
_PYTHON_STEP = int(Status.PYTHON_STEP)
_PAUSED = int(Status.PAUSED)
_START = int(Command.START)


@cache
def kernel_job() -> Job:
    """The job of compiling the loop, which is the same for every scenario."""
    tables = kinds.kind_of(Layout([], Timing(0, "", {}), TextTable()).tables())
    key = key_of(*(Path(__file__).with_name(name).read_bytes() for name in _KERNEL_FILES))
    return Job("the stepping loop", key, "cosat.runtime.loop.kernel:advance", (tables,))


class Loop:
    """Steps some federates of one process, as far as what is known of all others allows."""

    def __init__(
        self,
        federates: Sequence[HostedFederate],
        wirings: Sequence[Wiring],
        timing: Timing,
        logs: Logs,
        marker: StepMarker,
    ) -> None:
        self.federates = federates
        self._logs = logs
        self._marker = marker  # the kernel has only its address, which does not keep it alive
        self._texts = TextTable()
        layout = Layout(wirings, timing, self._texts)
        self.layout = layout
        self.readers = [InputReader(wiring, layout) for wiring in wirings]
        self.writers = [OutputWriter(wiring, layout) for wiring in wirings]
        self.topics = [f"{w.name}/{output}" for w in wirings for output in w.interface.outputs]
        """The topics that its federates publish."""
        self.initialized_at = monotonic()
        """When the last `initialize` ended."""
        self._memories: dict[int, StateMemory] = {}  # of the compiled steps, by federate
        self._taking = threading.Lock()
        self._steps: list[Callable[[], None]] = [
            partial(self._initialize, index) for index in range(len(federates))
        ]

        layout.control["time_slice"] = TIME_SLICE * SECOND
        layout.control["marker"] = marker.address
        self._advance = self._kernel_call()
        self._command = column(layout.control, "command")
        self._status = column(layout.control, "status")
        self._turn = column(layout.control, "federate")
        self._is_full = column(layout.control, "is_full")
        self._ends = column(layout.federates, "end")
        self._limits = column(layout.federates, "limit")
        own_rows = layout.federates[: len(federates)]
        self.step_counts: Callable[[], list[int]] = column(own_rows, "steps").tolist
        """Gives how many steps each federate has completed, with `initialize`."""

    @property
    def is_full(self) -> bool:
        """Whether all topics must be taken before the loop can go on."""
        return bool(self._is_full[0])

    def is_finished(self) -> bool:
        """Whether every federate has taken its last step."""
        return bool(min(self._ends[: len(self.federates)]) == NEVER)

    def at_work(self) -> int:
        """The index of the federate whose turn it is. Another thread may ask."""
        return min(self._turn[0], len(self.federates) - 1)

    def allow(
        self,
        limits: Sequence[int],
        known: Mapping[str, int],
        samples: Mapping[str, Sequence[Block]],
    ) -> None:
        """Take in a grant: how far each federate may step, and what other processes published.

        `known` has the next stamp of each publisher, and `samples` all that came before it.
        """
        for index, limit in enumerate(limits):
            self._limits[index] = limit
        for name, stamp in known.items():
            self._ends[self.layout.federate_rows[name]] = stamp
        for topic, blocks in samples.items():
            history = self.layout.histories[topic]
            for block in blocks:
                if not history.add(block):
                    self._make_room()
                    while not history.add(block):
                        history.grow()

    def run(self) -> None:
        """Step until no step can be taken, a history is full, or the time slice is over."""
        advance = self._advance
        status = self._status
        turn = self._turn
        steps = self._steps
        self.start()
        while True:
            advance()
            if status[0] == _PYTHON_STEP:
                steps[turn[0]]()
            elif status[0] == _PAUSED:
                return
            else:
                self._handle_status()

    def start(self) -> None:
        """Begin a run, for a caller that takes the steps in Python itself."""
        if self._is_full[0] or self._texts.is_crowded:
            self._make_room()
        for memory in self._memories.values():
            memory.release()
        self._command[0] = _START

    def go_on(self) -> None:
        """Complete the step that the caller has taken, if any, and go on to the next or a pause."""
        self._advance()
        while self._status[0] not in (_PYTHON_STEP, _PAUSED):
            self._handle_status()
            self._advance()

    def take(self, topics: Collection[str]) -> dict[str, Block]:
        """Give the samples of these topics since they were last taken. Any thread may call this."""
        histories = self.layout.histories
        blocks = {}
        with self._taking:
            for topic in topics:
                if block := histories[topic].take():
                    blocks[topic] = block
        return blocks

    def record_size(self, topic: str) -> int:
        """The bytes in one record of a topic of numbers."""
        return self.layout.histories[topic].record_size

    def reached(self) -> dict[str, int]:
        """By name, the time up to which each federate has stepped."""
        starts = self.layout.federates["start"].tolist()
        return {federate.name: starts[index] for index, federate in enumerate(self.federates)}

    def profile(self, began: float) -> Iterator[tuple[str, float, float, float]]:
        """Yield each federate's name, and its seconds spent initializing, computing and waiting.

        `began` is when the process started stepping.
        """
        stepping = monotonic() - began
        for federate, row in zip(self.federates, self.layout.federates, strict=False):
            initializing = float(row["initializing"]) / SECOND
            computing = float(row["computing"]) / SECOND
            yield federate.name, initializing, computing, max(0.0, stepping - computing)

    def _kernel_call(self) -> Callable[[], object]:
        """Make the function that calls the kernel on this loop's tables, without the GIL."""
        job = kernel_job()
        self._tables = StateMemory(self.layout.tables, job.state_kind, self._texts)
        unused = ctypes.byref(ctypes.c_int64())  # for the result and the exception
        function = ctypes.CFUNCTYPE(None)(machine_code.address_of(job))
        return partial(function, unused, unused, ctypes.byref(self._tables.words))

    def _initialize(self, index: int) -> None:
        """Stand in for a federate's step until its `initialize` has been called for good."""
        federate = self.federates[index]
        row = self.layout.federates[index]
        if row["end"]:  # only now is it sure that `initialize` is not tried again
            self._steps[index] = self._python_step(index)
            self._steps[index]()
            return
        self._logs.current_federate = federate.name
        inputs = self.readers[index].read()
        self.writers[index].write(federate.initialize(inputs))
        if machine := federate.start_machine_code(self._texts):
            self._memories[index] = machine.memory
            row["code"] = machine.code
            row["state"] = machine.memory.address
        self.initialized_at = monotonic()

    def _python_step(self, index: int) -> Callable[[], None]:
        """Make the function that takes a federate's step in Python.

        All is looked up here, once, since such a step costs little more than its look-ups.
        """
        federate = self.federates[index]
        name = federate.name
        model = federate.model
        logs = self._logs
        read = self.readers[index].read
        write = self.writers[index].write
        t = column(self.layout.control, "t")
        dt = column(self.layout.control, "dt")

        def take_step() -> None:
            logs.current_federate = name
            inputs = read()
            try:
                returned = model.step(t[0], dt[0], inputs)
            except (Exception, SystemExit) as error:
                raise federate.failure(error, "step", t[0]) from error
            write(returned)

        return take_step

    def _handle_status(self) -> None:
        """Do what the kernel has handed back for, if that is neither a step nor a pause."""
        index = self._turn[0]
        federate = self.federates[index]
        row = self.layout.federates[index]
        control = self.layout.control[0]
        port = int(control["port"])
        self._logs.current_federate = federate.name
        match self._status[0]:
            case Status.EVENT:
                federate.apply_events(int(row["start"]))
                row["event"] = NEVER if federate.next_event is None else federate.next_event
            case Status.TOO_MANY_SAMPLES:
                self.layout.make_room_for_samples(port, 2 * int(self.layout.inputs["count"][port]))
            case Status.NO_VALUE:
                raise self.readers[index].no_value(port, int(row["start"]))
            case Status.NOT_FINITE:
                raise self.writers[index].not_finite(port)
            case _:
                raise federate.raised(int(control["exception"]), float(control["t"]))

    def _make_room(self) -> None:
        """Drop the records and texts that nobody needs, and grow the histories that stay full."""
        with self._taking:
            self._command[0] = Command.MAKE_ROOM
            self._advance()
            histories = self.layout.histories.values()
            for history in histories:
                if history.is_crowded():
                    history.grow()
            if self._texts.is_crowded:
                in_histories = [history.text_numbers() for history in histories]
                in_states = [memory.numbers() for memory in self._memories.values()]
                self._texts.keep_only(chain(*in_histories, *in_states))
