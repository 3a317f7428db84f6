"""A program that a `udp` federate builds, starts and ends."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryFile

from cosat.adapters.udp_link import LinkError
from cosat.runtime.supervisor import describe_exit
from cosat.scenario.programs import command_path

_USUAL_COMPILERS = {"CC": "cc", "CXX": "c++"}  # by the variable that may name another
_TAIL_LENGTH = 2000  # characters of the program's output that an error quotes
_EXIT_GRACE = 0.5  # seconds from each way of ending the program to the next


class Finished(LinkError):
    """The program exited with code 0, which is no fault once it has been told to finalize."""


def compiler_for(source: Path) -> list[str]:
    """Return the command that compiles a C or C++ file. Raises ValueError if it is missing."""
    variable = "CXX" if _is_cpp(source) else "CC"
    words = shlex.split(os.environ.get(variable, "")) or [_USUAL_COMPILERS[variable]]
    compiler = words[0]
    if not shutil.which(compiler):
        raise ValueError(
            f'{source.name} needs the compiler "{compiler}": install it or set {variable}'
        )
    return words


def build(sources: Sequence[Path], flags: Sequence[str], header: Path, folder: Path) -> Path:
    """Build a program beside the generated `header`, and return its path. Raises LinkError.

    The compiler starts in `folder`.
    """
    objects = []
    for number, source in enumerate(sources):
        made = header.with_name(f"{number}.o")
        _run_compiler([*_compile_command(source, flags, header), "-o", made], folder)
        objects.append(made)
    linker = compiler_for(max(sources, key=_is_cpp))  # that of C++, if any source needs it
    program = header.with_name("program")
    _run_compiler([*linker, *objects, *flags, "-lm", "-o", program], folder)
    return program


def _is_cpp(source: Path) -> bool:
    return source.suffix != ".c"


def _compile_command(source: Path, flags: Sequence[str], header: Path) -> list[str | Path]:
    # Without contraction, a * b + c rounds twice, as it does in Python.
    options: list[str | Path] = ["-O2", "-ffp-contract=off", "-iquote", header.parent]
    if source.with_name(header.name).exists():  # it may be stale: the guard then shuts it out
        options += ["-include", header]
    for flag in flags:
        is_for_other_language = flag.startswith("-std=") and ("++" in flag) != _is_cpp(source)
        if not is_for_other_language:
            options.append(flag)
    return [*compiler_for(source), *options, "-c", source]


def _run_compiler(command: list[str | Path], folder: Path) -> None:
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise LinkError(f"its sources do not compile.\n{result.stderr.strip()}")
    print(result.stderr, end="")


class Program(ExitStack):
    """A program that is started in `folder` to listen on `port`, and is ended on closing."""

    def __init__(self, words: Sequence[str], folder: Path, port: int) -> None:
        super().__init__()
        self._output = self.enter_context(TemporaryFile())  # noqa: SIM115 (this stack closes it)
        self._bytes_read = 0
        self._tail = ""
        environment = os.environ | {"COSAT_PORT": str(port), "PATH": command_path()}
        try:
            # Its standard input closes when this process ends, in whatever way.
            self._process = subprocess.Popen(
                words,
                cwd=folder,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=self._output,
                stderr=self._output,
            )
        except (OSError, ValueError) as error:
            self.close()
            raise LinkError(f"cannot start {words[0]}: {error}.") from None
        self.callback(self._end)

    def pass_on_output(self) -> None:
        """Print what the program has printed, which takes that to the federate's log."""
        while data := os.pread(self._output.fileno(), 2**16, self._bytes_read):
            self._bytes_read += len(data)
            text = data.decode(errors="replace")
            print(text, end="")
            self._tail = (self._tail + text)[-_TAIL_LENGTH:]

    def check(self) -> None:
        """Raise LinkError if the program has ended, or Finished if it ended with code 0."""
        code = self._process.poll()
        if code is None:
            return
        self.pass_on_output()
        cause = f"its program {describe_exit(code)}."
        if tail := self._tail.strip():
            cause += f" Its output ends:\n{tail}"
        raise LinkError(cause) if code else Finished(cause)

    def _end(self) -> None:
        assert self._process.stdin
        for stop in (self._process.stdin.close, self._process.terminate, self._process.kill):
            stop()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_GRACE)
        self.pass_on_output()
