"""From numba's page of text to the user's line and a sentence."""

import dis
import linecache
import re
from pathlib import Path
from typing import Any, NamedTuple

from numba.core.errors import TypingError

from cosat.compiler.dependencies import codes_in
from cosat.compiler.jobs import CompileError, Job

_PLACE = re.compile(r'File "(.+?)", line (\d+)|at (\S+\.py) \((\d+)\)')
_OWN_WORDS = re.compile(r"«(.+?)»", re.DOTALL)
_NEEDS_PYTHON = {"print", "objmode"}
_NEEDS_INTERPRETER = "this needs Python. Use state.warn, or run with COSAT_PYTHON_STEPS=1"
_UNDEFINED = r"NameError: name '(\w+)' is not defined"
_UNSEEDED = "np.random and random ignore the scenario's seed. Draw from state.rng"
_NO_FORMATTING = 'compiled code cannot format text. Write state.fail("x is {:g}", x), or state.warn'
_CAUSES = {
    r"Signature mismatch": "a compiled step is step(state, t, dt, inputs, outputs), with no self",
    r"Untyped global name 'super'": "compiled code has no super. Call a function that both share",
    r"Untyped global name '(\w+)'": r"compiled code cannot use \1",
    _UNDEFINED: r'the name "\1" is not defined',
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": r"compiled code has no \2.\1",
    r"Unknown attribute '(\w+)' of type (.+)": r'compiled code knows no "\1" of \2',
    r"Use of unsupported NumPy function '([\w.]+)'": r"compiled code has no \1",
    r"Cannot unify (.+?) and (.+?) for '([^'.]+)": r'"\3" would have to be both \1 and \2',
    r">>> (?:static_)?[gs]etitem\((inputs|outputs|State)#": (
        "a compiled step has attributes, not keys: write inputs.name, outputs.name and state.name"
    ),
    r"found for signature:\s+>>> (.+)": r"compiled code has no \1",
    r"unsupported opcode \((\w+)\)": r"compiled code cannot have this kind of statement (\1)",
    r"format spec in f-strings not supported": _NO_FORMATTING,
}
# For these, numba names only the function. The line is the first with such a name or instruction.
_NAMES_BY_CAUSE = {
    _NEEDS_INTERPRETER: _NEEDS_PYTHON,
    _UNSEEDED: {"random"},
    _NO_FORMATTING: {"FORMAT_VALUE", "FORMAT_WITH_SPEC"},
}


class Refused(TypingError):  # type: ignore[misc]
    """Something that a step may not do, in our own words."""

    def __init__(self, cause: str, *arguments: Any, **keywords: Any) -> None:
        is_marked = "«" in str(cause)  # numba raises it again with more text around it
        super().__init__(cause if is_marked else f"«{cause}»", *arguments, **keywords)


class _Line(NamedTuple):
    file: str
    number: int


def check_stands_alone(module: Any, job: Job) -> None:
    """Refuse a job's LLVM module if it needs the process in which it was compiled."""
    if any(value.name.startswith("numba.dynamic") for value in module.global_variables):
        raise Refused(
            "it uses a global that cannot be stored with its code, such as a C function or a "
            "large array. Put that in the state"
        )
    called = {function.name for function in module.functions}
    if "numba_gil_ensure" in called and _first_use(_NEEDS_PYTHON, job):
        raise Refused(_NEEDS_INTERPRETER)
    if called & {"numba_get_np_random_state", "numba_get_py_random_state"}:
        raise Refused(_UNSEEDED)


def explained(error: Exception, job: Job) -> CompileError:
    """Turn what numba has raised for a job into an error with the user's line and the cause."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # without colours
    if isinstance(job.function, str):  # cosat's own code, so all of the text is of use
        return CompileError(text)
    cause = _cause(error, text)
    if undefined := re.search(_UNDEFINED, text):
        line = _first_use({undefined[1]}, job)
    elif cause in _NAMES_BY_CAUSE:
        line = _first_use(_NAMES_BY_CAUSE[cause], job)
    else:
        line = _line_named_in(text, job)
    if line is None:
        code = job.function.__code__
        line = _Line(code.co_filename, code.co_firstlineno + 1)
    message = f"{Path(line.file).name}, line {line.number}: {cause.rstrip('.')}"
    if not message.endswith("?"):
        message += "."
    message += f"\n    {linecache.getline(*line).strip()}"
    return CompileError(message.rstrip(), lacks_state="the state has no entry" in cause)


def _cause(error: Exception, text: str) -> str:
    if own := _OWN_WORDS.search(text):
        return _plain_types(" ".join(own[1].split()))
    for pattern, wording in _CAUSES.items():
        if matches := list(re.finditer(pattern, text)):
            return _plain_types(matches[-1].expand(wording))[:300]
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    told = (line for line in lines if not line.startswith("Failed in "))
    return next(told, type(error).__name__)[:300]


def _plain_types(text: str) -> str:
    text = re.sub(r"Literal\[(\w+)\]\(.*?\)", r"\1", text)
    return re.sub(r"#\d+", "", text).replace("unicode_type", "str")


def _line_named_in(text: str, job: Job) -> _Line | None:
    """The innermost line that numba's text names, in the user's own files if there is one."""
    files = {function.__code__.co_filename for function in job.dependencies.functions}
    by_name = {Path(file).name: file for file in files}
    lines = []
    for match in _PLACE.finditer(text):
        path, number = filter(None, match.groups())
        if file := by_name.get(Path(path).name):
            lines.append(_Line(file, int(number)))
    folder = Path(job.function.__code__.co_filename).parent
    return min(lines, key=lambda line: Path(line.file).parent != folder, default=None)


def _first_use(names: set[str], job: Job) -> _Line | None:
    """The first line of a job's functions that has one of these names or instructions."""
    for function in job.dependencies.functions:
        for code in codes_in(function.__code__):
            for instruction in dis.get_instructions(code):
                used = {instruction.opname, *instruction.argrepr.split(" + ")}
                if used & names and instruction.positions and instruction.positions.lineno:
                    return _Line(code.co_filename, instruction.positions.lineno)
    return None
