"""The program that compiles: jobs come on standard input, and machine code goes back."""

import ctypes
import gc
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from types import CodeType, FunctionType
from typing import Any

import llvmlite.binding as llvm
import msgpack
import numba
from filelock import FileLock

from cosat.compiler import attribute_writes, cache, callbacks, error_messages, functions, safeguards  # noqa: F401
from cosat.compiler.jobs import Job
from cosat.compiler.machine_code import entry_name, target_machine
from cosat.compiler.numba_types import numba_type

PATIENCE = 60.0  # seconds to wait for another run that is compiling the same function

# Code that allocates nothing never has anything to free, but may still refer to this.
_NOTHING_TO_FREE = "define void @NRT_MemInfo_call_dtor(ptr %memory) { ret void }"


def main() -> None:
    """Answer each index that comes with machine code, or with the arguments of a CompileError."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # whoever started this process ends it
    gc.disable()  # it would take a fifth of the time, in a process that ends soon
    warnings.simplefilter("ignore")
    requests = sys.stdin.buffer
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.path[:], orders = pickle.load(requests)
    jobs, methods, reached_by, files = pickle.loads(orders)
    reached = [function for own in reached_by for function in own]
    for function, file in zip(reached, files, strict=True):
        function.__code__ = _from_file(function.__code__, file)
    functions.allow_calls_of(reached)
    safeguards.guard(set(reached))
    with suppress(EOFError):
        while True:
            index = pickle.load(requests)
            pickle.dump(_outcome(jobs[index], methods[index], reached_by[index]), answers)
            answers.flush()


def _from_file(code: CodeType, file: str) -> CodeType:
    inner = [_from_file(c, file) if isinstance(c, CodeType) else c for c in code.co_consts]
    return code.replace(co_filename=file, co_consts=tuple(inner))


def _outcome(job: Job, methods: functions.Methods, own: list[FunctionType]) -> Any:
    with _sole_compiler_of(job.key):
        if stored := cache.read(job.key):
            return stored
        try:
            safeguards.check_kept_arrays(own, job.arguments[0])
            content = _machine_code(job, methods, own)
        except Exception as error:  # numba lets many kinds through
            return error_messages.explained(error, job.function, own)
        cache.write(job.key, content)
        return content


@contextmanager
def _sole_compiler_of(key: str) -> Iterator[None]:
    """Two first runs at once share the work. It is only quicker, so any obstacle is passed by."""
    folder = cache.writable_folder()
    lock = folder and FileLock(folder / f"{key}.lock")
    with suppress(OSError, NotImplementedError):
        if lock:
            lock.acquire(PATIENCE)
    try:
        yield
    finally:
        if lock:
            lock.release()


def _machine_code(job: Job, methods: functions.Methods, own: list[FunctionType]) -> bytes:
    function, options = job.function, functions.OPTIONS
    if isinstance(function, str):  # cosat's own loop, which needs no checks
        options = functions.UNCHECKED
        module_name, _, name = function.partition(":")
        function = getattr(import_module(module_name), name)
    arguments = tuple(numba_type(kind, methods) for kind in job.arguments)
    dispatcher = numba.njit(function, **options)
    dispatcher.compile(arguments)
    result = dispatcher.overloads[arguments]
    if result.signature.return_type != numba.types.none:
        raise error_messages.Refused(
            "a compiled step returns nothing. It sets outputs.name = value"
        )

    module = llvm.parse_assembly(dispatcher.inspect_llvm(arguments))
    module.get_function(result.fndesc.mangled_name).name = entry_name(job.key)
    machine = target_machine()
    _optimize(module, entry_name(job.key), machine)
    error_messages.check_stands_alone(module, own)
    needs_numba = _calls_numba(module) - {"NRT_MemInfo_call_dtor"}
    if _calls_numba(module) and not needs_numba:
        module.link_in(llvm.parse_assembly(_NOTHING_TO_FREE))
        _optimize(module, entry_name(job.key), machine)
    return bytes(msgpack.packb([machine.emit_object(module), bool(needs_numba)]))


def _optimize(module: Any, entry: str, machine: Any) -> None:
    """With no fast-math, so that every operation is the one that the source names."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != entry and not value.name.startswith("llvm."):
            value.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.inlining_threshold = 600
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def _calls_numba(module: Any) -> set[str]:
    """The symbols that neither Python nor the C library has."""
    process = ctypes.CDLL(None)
    values = (*module.functions, *module.global_variables)
    wanted = {value.name for value in values if value.is_declaration}
    return {name for name in wanted if not name.startswith("llvm.") and not hasattr(process, name)}


if __name__ == "__main__":
    main()
