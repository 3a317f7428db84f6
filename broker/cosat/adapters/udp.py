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

LATE = "late_answers"


def _address(text: str) -> tuple[str, int]:
    try:
        host, port = endpoints.split(text.removeprefix("udp://"))
    except ScenarioError:
        raise ValueError(f'"{text}" is not an address like "192.168.1.50:7000"') from None
    return host.replace("*", "0.0.0.0"), port


def _is_far(address: str) -> bool:
    host, _ = _address(address)
    try:
        return not ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host != "localhost"


Address = Annotated[str, AfterValidator(lambda text: _address(text) and text)]
Seconds = Annotated[float, Unit("s"), Field(gt=0)]


class UdpParams(Params, fixed=True):
    inputs: dict[str, schema.Port] = {}
    outputs: dict[str, schema.Port] = {}
    sources: list[Path] = []
    """C or C++ files to compile with the generated header and main, and then start."""
    flags: list[str] = []
    """More for the compiler."""
    command: schema.Command | None = None
    """A program to start. It listens on the port in the variable COSAT_PORT."""
    folder: Path = Path()
    """Where the compiler and the program start."""
    peer: Address | None = None
    """HOST:PORT of a board, or of a program that is started by hand."""
    bind: Address = "127.0.0.1:0"
    """This end's address. For a peer on another machine, "0.0.0.0:0" will do."""
    send_only: bool = False
    """Send each datagram once, and wait for no answer."""
    timeout: Seconds = 10.0
    """Of wall time with no answer, after which the run fails."""
    deadline: Seconds | None = None
    """In real time, the wall time that an answer may take. By default, half the step's."""

    @model_validator(mode="after")
    def _has_one_peer(self) -> Self:
        if (self.sources and self.command) or not (self.sources or self.command or self.peer):
            raise ValueError('give one of "sources", "command" and "peer"')
        if self.send_only and (self.outputs or not self.peer or self.sources or self.command):
            raise ValueError('"send_only" goes with a "peer" alone, and with no "outputs"')
        if LATE in self.outputs:
            raise ValueError(f'the output "{LATE}" is the model\'s own. Choose another name')
        if self.peer and _address(self.peer)[1] == 0:
            raise ValueError('"peer" needs its port')
        if self.peer and _is_far(self.peer) and not _is_far(self.bind):
            raise ValueError('a peer on another machine needs "bind", such as "0.0.0.0:0"')
        return self


class Udp(Federate):
    """A C or C++ program, or a board, that takes each step as one UDP datagram."""

    Params = UdpParams
    params: UdpParams
    outputs = {LATE: Port(dtype=int, doc="So far. An answer can be late only in real time.")}

    def setup(self) -> None:
        params = self.params
        self._layout = Layout(ports_of(params.inputs), ports_of(params.outputs))
        self.inputs = self._layout.inputs
        self.outputs = {} if params.send_only else {**self._layout.outputs, **self.outputs}
        self._stack, self._is_sound, self._late = ExitStack(), False, 0
        self._program: Program | None = None
        for source in params.sources:
            if not source.is_file():
                raise ValueError(f"there is no file {source}")
            compiler_for(source)
        if params.command:
            find_program(params.command[0], params.folder)
        headers = (file for source in params.sources for file in source.parent.glob("*.h*"))
        self._files = [file for file in sorted(headers) if file.suffix in (".h", ".hpp")]
        self._files += files_among([*(params.command or ()), *params.flags], params.folder)

    def initialize(self, inputs: Inputs) -> Mapping[str, Any] | None:
        params = self.params
        peer = _address(params.peer) if params.peer else ("127.0.0.1", _free_port())
        if params.send_only and not self.real_time:
            self.warn("without --real-time, a listener may not keep up, and then loses datagrams.")
        with self._at(0.0):
            if words := (str(self._build()),) if params.sources else params.command:
                self._program = self._stack.enter_context(Program(words, params.folder, peer[1]))
            self._link = Link(_address(params.bind), peer, self._layout)
            self._stack.callback(self._link.close)
            return self._exchange(Command.INITIALIZE, 0.0, 0.0, inputs, None)

    def step(self, t: float, dt: float, inputs: Inputs) -> Mapping[str, Any] | None:
        deadline = self.real_time and (self.params.deadline or self.period / self.real_time / 2)
        with self._at(t):
            return self._exchange(Command.STEP, t, dt, inputs, deadline)

    def finalize(self) -> None:
        with self._stack:
            if self._late:
                self.warn(f"{self._late} answers were late, and the values before them were held.")
            if self._is_sound:
                self._link.tell(Command.FINALIZE, self._reached, 0.0)
            if self._is_sound and not self.params.send_only:
                with self._at(self._reached), suppress(Finished):
                    if not self._link.answer(self.params.timeout, self._mind):
                        raise self._link.silence(self.params.timeout)

    def _exchange(
        self, command: Command, t: float, dt: float, inputs: Inputs, deadline: float | None
    ) -> Mapping[str, Any] | None:
        link, timeout, self._reached = self._link, self.params.timeout, t + dt
        link.tell(command, t, dt, self._layout.pack(inputs))
        if self.params.send_only:
            return None
        if (reply := link.answer(min(deadline or timeout, timeout), self._mind)) is None:
            self._mind()
            if deadline is None or monotonic() - link.silent_since > timeout:
                raise link.silence(timeout)
            self._late += 1
            reply, link.late = link.late, None
        if self._program:
            self._program.pass_on_output()
        return (self._layout.unpack(reply) if reply else {}) | {LATE: self._late}

    def _mind(self) -> None:
        if self._program:
            self._program.check()

    def _build(self) -> Path:
        folder = Path(self._stack.enter_context(TemporaryDirectory(prefix="cosat-")))
        header, main, _ = c_source.generate(self.name, self._layout)
        for file in (header, main):
            (folder / file.name).write_text(file.text)
        sources = [*self.params.sources, folder / main.name]
        return build(sources, self.params.flags, folder, self.params.folder)

    @contextmanager
    def _at(self, t: float) -> Iterator[None]:
        self._is_sound = False
        try:
            yield
        except LinkError as error:
            raise RunError(str(error), self.name, t) from None
        self._is_sound = True


def _free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
