"""Getting a function's machine code into this process: from the cache, or by compiling it.

Loading takes llvmlite alone, which starts in a twentieth of the time that numba does.
"""

import ctypes
import pickle
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import msgpack

from cosat.compiler import cache as disk
from cosat.compiler.jobs import CompileError, Job

Progress = Callable[[int, int, str], None]
"""Is called with how many functions have been compiled, of how many, and the last one's label."""

_compiled: dict[str, bytes] = {}  # by key, in case the cache has no room
_addresses: dict[str, int] = {}


def compile_missing(jobs: Sequence[Job], progress: Progress) -> dict[str, CompileError]:
    """Compile what the cache lacks, and return the failures by key."""
    missing = {job.key: job for job in jobs if not _is_at_hand(job.key)}
    if not missing:
        return {}
    from cosat.compiler.pool import compile_all

    failures = {}
    progress(0, len(missing), "")
    for done, (job, outcome) in enumerate(compile_all(list(missing.values())), 1):
        if isinstance(outcome, CompileError):
            failures[job.key] = outcome
        else:
            _compiled[job.key] = outcome
        progress(done, len(missing), job.label)
    return failures


def address_of(job: Job) -> int:
    """Load a job's machine code, compiled if need be, and give its address. Raises CompileError."""
    import llvmlite.binding as llvm  # here, since a broker has no use for it

    if job.key not in _addresses:
        if failures := compile_missing([job], lambda *_: None):
            raise failures[job.key]
        code, needs_numba = msgpack.unpackb(_compiled.pop(job.key))
        if needs_numba:
            _start_numba()
        _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
        _engine().finalize_object()
        _addresses[job.key] = _engine().get_function_address(entry_name(job.key))
    return _addresses[job.key]


def entry_name(key: str) -> str:
    """The one symbol that a function's machine code exports."""
    return f"cosat_{key}"


def target_machine() -> Any:
    """LLVM's target: any processor of this architecture, so that machines can share a cache."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"  # as numba chooses
    return target.create_target_machine(opt=2, reloc=relocation, codemodel="jitdefault", jit=True)


class _ExceptionInfo(ctypes.Structure):
    """How numba's calling convention describes an exception."""

    _fields_ = [("pickled", ctypes.c_void_p), ("size", ctypes.c_int32)]


def exception_at(address: int, job: Job) -> tuple[BaseException, tuple[str, int, str] | None]:
    """The exception that machine code raised, and its file, line and function where known."""
    if not address:
        return RuntimeError("numba gives no cause"), None
    info = _ExceptionInfo.from_address(address)
    cls, arguments, place = pickle.loads(ctypes.string_at(info.pickled, info.size))
    known = [item if isinstance(item, str | int | float) else "..." for item in arguments or ()]
    error = cls(*known)
    if place:
        function, file, line = place
        for candidate in job.dependencies.functions:  # the code may have been compiled elsewhere
            own_file = candidate.__code__.co_filename
            if Path(own_file).name == Path(file).name:
                return error, (own_file, line, function)
    return error, None


def _is_at_hand(key: str) -> bool:
    """Whether a key's machine code is in this process, if need be after reading the cache."""
    if key in _addresses or key in _compiled:
        return True
    if stored := disk.read(key):
        _compiled[key] = stored
    return bool(stored)


@cache
def _engine() -> Any:
    import llvmlite.binding as llvm

    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())


@cache
def _start_numba() -> None:
    """Code that makes arrays, lists or text as it runs calls functions that numba brings."""
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    cpu_target.target_context.refresh()
    rtsys.initialize(cpu_target.target_context)
