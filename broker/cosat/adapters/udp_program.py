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
from cosat.runtime.supervisor import ending_of
from cosat.scenario.programs import command_path

LAST_WORDS = 2000  # characters
EXIT_GRACE = 0.5  # seconds from each way of ending it to the next


class Finished(LinkError):
    """The program exited with code 0, which is no fault once it has been told to finalize."""


def compiler_for(source: Path) -> list[str]:
    name, usual = ("CC", "cc") if source.suffix == ".c" else ("CXX", "c++")
    words = shlex.split(os.environ.get(name, "")) or [usual]
    if not shutil.which(words[0]):
        raise ValueError(f'{source.name} needs the compiler "{words[0]}": install it or set {name}')
    return words


def build(sources: Sequence[Path], flags: Sequence[str], generated: Path, folder: Path) -> Path:
    """Compile from `folder`, into the folder that holds the generated header."""
    objects = [str(generated / f"{number}.o") for number in range(len(sources))]
    (header,), lines = generated.glob("*.h"), []
    for source, made in zip(sources, objects, strict=True):
        # Without contraction, a * b + c rounds twice, as it does in Python.
        line = [*compiler_for(source), "-O2", "-ffp-contract=off", "-iquote", str(generated)]
        if source.with_name(header.name).exists():  # it may be stale: the guard then shuts it out
            line += ["-include", str(header)]
        is_cpp = source.suffix != ".c"
        own = [flag for flag in flags if not flag.startswith("-std=") or ("++" in flag) == is_cpp]
        lines.append([*line, *own, "-c", str(source), "-o", made])
    linker = compiler_for(min(sources, key=lambda source: source.suffix == ".c"))
    program = generated / "program"
    for line in (*lines, [*linker, *objects, *flags, "-lm", "-o", str(program)]):
        result = subprocess.run(line, cwd=folder, capture_output=True, text=True, errors="replace")
        if result.returncode:
            raise LinkError(f"its sources do not compile.\n{result.stderr.strip()}")
        print(result.stderr, end="")
    return program


class Program(ExitStack):
    def __init__(self, words: Sequence[str], folder: Path, port: int) -> None:
        super().__init__()
        self._output = self.enter_context(TemporaryFile())  # noqa: SIM115 (this stack closes it)
        self._read, self._tail = 0, ""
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
        """Print what it has printed, which takes that to the federate's log."""
        while data := os.pread(self._output.fileno(), 2**16, self._read):
            self._read += len(data)
            print(text := data.decode(errors="replace"), end="")
            self._tail = (self._tail + text)[-LAST_WORDS:]

    def check(self) -> None:
        if self._process.poll() is not None:
            self.pass_on_output()
            words = f" Its output ends:\n{self._tail.strip()}" if self._tail.strip() else ""
            code = self._process.returncode
            raise (LinkError if code else Finished)(f"its program {ending_of(code)}.{words}")

    def _end(self) -> None:
        assert self._process.stdin
        for urge in (self._process.stdin.close, self._process.terminate, self._process.kill):
            urge()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(EXIT_GRACE)
        self.pass_on_output()
