"""From numba's page of text to the user's line and a sentence."""

import dis
import linecache
import re
from pathlib import Path
from types import FunctionType
from typing import Any

from numba.core.errors import TypingError

from cosat.compiler.dependencies import codes_in

_PLACE = re.compile(r'File "(.+?)", line (\d+)|at (\S+\.py) \((\d+)\)')
_OWN = re.compile(r"«(.+?)»", re.DOTALL)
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
_TELLTALES = {
    _NEEDS_INTERPRETER: _NEEDS_PYTHON,
    _UNSEEDED: {"random"},
    _NO_FORMATTING: {"FORMAT_VALUE", "FORMAT_WITH_SPEC"},
}


class Refused(TypingError):  # type: ignore[misc]
    """Something that a step may not do, in our own words."""

    def __init__(self, cause: str, *arguments: Any, **keywords: Any) -> None:
        is_marked = "«" in str(cause)  # numba raises it again with more text around it
        super().__init__(cause if is_marked else f"«{cause}»", *arguments, **keywords)


class MissingEntry(Refused):
    """The step uses an entry that the state lacks."""


def check_stands_alone(module: Any, reached: list[FunctionType]) -> None:
    """Refuse code that needs the process in which it was compiled."""
    if any(value.name.startswith("numba.dynamic") for value in module.global_variables):
        raise Refused(
            "it uses a global that cannot be stored with its code, such as a C function or a "
            "large array. Put that in the state"
        )
    called = {function.name for function in module.functions}
    if "numba_gil_ensure" in called and _first_use(_NEEDS_PYTHON, reached)[1]:
        raise Refused(_NEEDS_INTERPRETER)
    if called & {"numba_get_np_random_state", "numba_get_py_random_state"}:
        raise Refused(_UNSEEDED)


def explained(error: Exception, step: Any, reached: list[FunctionType]) -> tuple[str, bool]:
    """The arguments of a CompileError."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    if isinstance(step, str):  # cosat's own code, so all of the text is of use
        return text, False
    cause = _cause(error, text)
    if undefined := re.search(_UNDEFINED, text):
        file, line = _first_use({undefined[1]}, reached)
    elif cause in _TELLTALES:
        file, line = _first_use(_TELLTALES[cause], reached)
    else:
        file, line = _place(text, step, reached)
    if not line:
        file, line = step.__code__.co_filename, step.__code__.co_firstlineno + 1
    source = linecache.getline(file, line).strip()
    message = f"{Path(file).name}, line {line}: {cause.rstrip('.')}"
    message += "" if message.endswith("?") else "."
    return f"{message}\n    {source}".rstrip(), "the state has no entry" in cause


def _cause(error: Exception, text: str) -> str:
    if own := _OWN.search(text):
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


def _place(text: str, step: FunctionType, reached: list[FunctionType]) -> tuple[str, int]:
    """The innermost line that the error names, in the user's own files if there is one."""
    files = {function.__code__.co_filename for function in reached}
    by_name = {Path(file).name: file for file in files}
    places = []
    for match in _PLACE.finditer(text):
        if file := by_name.get(Path(match[1] or match[3]).name):
            places.append((file, int(match[2] or match[4])))
    folder = Path(step.__code__.co_filename).parent
    own = [place for place in places if Path(place[0]).parent == folder]
    return (own or places or [("", 0)])[0]


def _first_use(names: set[str], reached: list[FunctionType]) -> tuple[str, int]:
    for function in reached:
        for code in codes_in(function.__code__):
            for instruction in dis.get_instructions(code):
                own = {instruction.opname, *instruction.argrepr.split(" + ")}
                if own & names and instruction.positions:
                    return code.co_filename, instruction.positions.lineno or 0
    return "", 0
