"""The `udp` model."""

import ipaddress
import socket
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from cosat.adapters import c_source
from cosat.adapters.datagram import Command, Layout
from cosat.adapters.udp_link import Link, LinkError
from cosat.adapters.udp_program import Finished, Program, build, compiler_for
from cosat.errors import RunError, ScenarioError
from cosat.federate import Federate, Inputs, Params, Port, Unit
from cosat.network import endpoints
from cosat.scenario import schema
from cosat.scenario.interfaces import ports_of
from cosat.scenario.programs import files_among, find_program

_LATE = "late_answers"


def _address(text: str) -> tuple[str, int]:
    try:
        host, port = endpoints.split(text.removeprefix("udp://"))
    except ScenarioError:
        raise ValueError(f'"{text}" is not an address like "192.168.1.50:7000"') from None
    return host.replace("*", "0.0.0.0"), port


def _checked_address(text: str) -> str:
    _address(text)
    return text


def _is_remote(address: str) -> bool:
    host, _ = _address(address)
    found = [ipaddress.ip_address(each) for each in endpoints.resolve(host)]
    return not (found and all(each.is_loopback for each in found))


_Address = Annotated[str, AfterValidator(_checked_address)]
_Seconds = Annotated[float, Unit("s"), Field(gt=0)]


class UdpInput(schema.Port):
    """An input of a `udp` federate."""

    max_age: Annotated[float, Unit("s"), Field(ge=0, lt=9e9)] | None = None
    """A value older than this counts as absent. A subscription can override it."""


class UdpParams(Params, fixed=True):
    """The ports of a `udp` federate, and how its peer is started and reached."""

    inputs: dict[str, UdpInput] = {}
    outputs: dict[str, schema.Port] = {}
    sources: list[Path] = []
    """C or C++ files to compile with the generated header and main, and then start."""
    flags: list[str] = []
    """More for the compiler."""
    command: schema.Command | None = None
    """A program to start. It listens on the port in the variable COSAT_PORT."""
    folder: Path = Path()
    """Where the compiler and the program start."""
    peer: _Address | None = None
    """HOST:PORT of a board, or of a program that is started by hand."""
    bind: _Address = "127.0.0.1:0"
    """This end's address. For a peer on another machine, "0.0.0.0:0" will do."""
    send_only: bool = False
    """Send each datagram once, and wait for no answer."""
    timeout: _Seconds = 10.0
    """Of wall time with no answer, after which the run fails."""
    deadline: _Seconds | None = None
    """In real time, the wall time that an answer may take. By default, half the step's."""

    @model_validator(mode="after")
    def _has_one_peer(self) -> Self:
        is_started_here = self.sources or self.command
        if (self.sources and self.command) or not (is_started_here or self.peer):
            raise ValueError('give one of "sources", "command" and "peer"')
        if self.send_only and (self.outputs or is_started_here):
            raise ValueError('"send_only" goes with a "peer" alone, and with no "outputs"')
        if _LATE in self.outputs:
            raise ValueError(f'the output "{_LATE}" is the model\'s own. Choose another name')
        if self.peer:
            _, port = _address(self.peer)
            if port == 0:
                raise ValueError('"peer" needs its port')
            if not _is_remote(self.bind) and _is_remote(self.peer):
                raise ValueError('a peer on another machine needs "bind", such as "0.0.0.0:0"')
        return self


class Udp(Federate):
    """A C or C++ program, or a board, that takes each step as one UDP datagram."""

    Params = UdpParams
    params: UdpParams
    outputs = {_LATE: Port(dtype=int, doc="So far. An answer can be late only in real time.")}

    def setup(self) -> None:
        """Declare the ports, and check that the sources, the compiler or the program are there."""
        params = self.params
        self._layout = Layout(ports_of(params.inputs), ports_of(params.outputs))
        self.inputs = self._layout.inputs
        self.outputs = {} if params.send_only else {**self._layout.outputs, **self.outputs}
        self._stack = ExitStack()
        self._is_sound = False  # whether the last exchange went well
        self._late_answers = 0
        self._program: Program | None = None
        for source in params.sources:
            if not source.is_file():
                raise ValueError(f"there is no file {source}")
            compiler_for(source)
        if params.command:
            find_program(params.command[0], params.folder)
        # The files that the result depends on, besides those that parameters name.
        headers = (file for source in params.sources for file in source.parent.glob("*.h*"))
        self._files = [file for file in sorted(headers) if file.suffix in (".h", ".hpp")]
        self._files += files_among([*(params.command or ()), *params.flags], params.folder)

    def initialize(self, inputs: Inputs) -> Mapping[str, Any] | None:
        """Build and start the program, if there is one, and return the peer's first outputs."""
        params = self.params
        host, port = _address(params.peer or f"127.0.0.1:{_free_port()}")
        if params.send_only and not self.real_time:
            self.warn("without --real-time, a listener may not keep up, and then loses datagrams.")
        with self._failing_at(0.0):
            words = [str(self._build())] if params.sources else params.command
            if words:
                self._program = self._stack.enter_context(Program(words, params.folder, port))
            self._link = Link(_address(params.bind), (host, port), self._layout)
            self._stack.callback(self._link.close)
            return self._exchange(Command.INITIALIZE, 0.0, 0.0, inputs, deadline=None)

    def step(self, t: float, dt: float, inputs: Inputs) -> Mapping[str, Any] | None:
        """Send the inputs to the peer, and return the outputs of its answer."""
        deadline = None
        if self.real_time:
            deadline = self.params.deadline or self.period / self.real_time / 2
        with self._failing_at(t):
            return self._exchange(Command.STEP, t, dt, inputs, deadline)

    def finalize(self) -> None:
        """Have the peer finalize, unless it has failed, and end the program."""
        with self._stack:
            if late := self._late_answers:
                self.warn(f"{late} answers were late, and the values before them were held.")
            if not self._is_sound:
                return
            self._link.request(Command.FINALIZE, self._reached, 0.0)
            if not self.params.send_only:
                with self._failing_at(self._reached), suppress(Finished):
                    if not self._link.await_answer(self.params.timeout, self._check_program):
                        raise self._link.timeout_error(self.params.timeout)

    def _exchange(
        self, command: Command, t: float, dt: float, inputs: Inputs, deadline: float | None
    ) -> Mapping[str, Any] | None:
        """Make one request. An answer that misses the `deadline` is late, and not yet a failure."""
        link = self._link
        timeout = self.params.timeout
        self._reached = t + dt
        link.request(command, t, dt, self._layout.pack(inputs))
        if self.params.send_only:
            return None
        reply = link.await_answer(min(deadline or timeout, timeout), self._check_program)
        if reply is None:
            self._check_program()
            if deadline is None or monotonic() - link.silent_since > timeout:
                raise link.timeout_error(timeout)
            self._late_answers += 1
            reply = link.late
            link.late = None
        if self._program:
            self._program.pass_on_output()
        outputs = self._layout.unpack(reply) if reply else {}
        return outputs | {_LATE: self._late_answers}

    def _check_program(self) -> None:
        if self._program:
            self._program.check()

    def _build(self) -> Path:
        folder = Path(self._stack.enter_context(TemporaryDirectory(prefix="cosat-")))
        header, main, _ = c_source.generate(self.name, self._layout)
        for file in (header, main):
            (folder / file.name).write_text(file.text)
        sources = [*self.params.sources, folder / main.name]
        return build(sources, self.params.flags, folder / header.name, self.params.folder)

    @contextmanager
    def _failing_at(self, t: float) -> Iterator[None]:
        """Turn a LinkError into a failure of the run at the time `t`."""
        self._is_sound = False
        try:
            yield
        except LinkError as error:
            raise RunError(str(error), self.name, t) from None
        self._is_sound = True


def _free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        _, port = probe.getsockname()
        return int(port)
