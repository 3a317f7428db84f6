"""A process that compiles, as pool.py starts it: jobs come in, and machine code goes back."""

import ctypes
import gc
import os
import pickle
import signal
import sys
import warnings
from contextlib import ExitStack, suppress
from pkgutil import resolve_name
from types import CodeType
from typing import Any

import llvmlite.binding as llvm
import msgpack
import numba
from filelock import FileLock

from cosat.compiler import attribute_writes, cache, callbacks, error_messages, functions, safeguards  # noqa: F401
from cosat.compiler.jobs import CompileError, Job
from cosat.compiler.machine_code import entry_name, target_machine
from cosat.compiler.numba_types import numba_type

LOCK_TIMEOUT = 60.0  # seconds to wait for another run that is compiling the same function

# Code that allocates nothing never has anything to free, but may still refer to this.
_NOTHING_TO_FREE = "define void @NRT_MemInfo_call_dtor(ptr %memory) { ret void }"


def main() -> None:
    """Read the jobs, and then answer each job's index with its machine code or a CompileError."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # whoever started this process ends it
    gc.disable()  # it would take a fifth of the time, in a process that ends soon
    warnings.simplefilter("ignore")
    requests = sys.stdin.buffer
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.path[:], pickled_jobs = pickle.load(requests)
    jobs, files = pickle.loads(pickled_jobs)
    for function, file in files.items():
        function.__code__ = _with_file(function.__code__, file)
    functions.allow_calls_of(files)
    safeguards.guard(files)
    with suppress(EOFError):
        while True:
            index = pickle.load(requests)
            pickle.dump(_outcome(jobs[index]), answers)
            answers.flush()


def _with_file(code: CodeType, file: str) -> CodeType:
    """The same code, and all code inside it, with the name of its source file put back."""
    constants = list(code.co_consts)
    for index, constant in enumerate(constants):
        if isinstance(constant, CodeType):
            constants[index] = _with_file(constant, file)
    return code.replace(co_filename=file, co_consts=tuple(constants))


def _outcome(job: Job) -> bytes | CompileError:
    with _locked(job.key):
        if stored := cache.read(job.key):
            return stored
        try:
            safeguards.check_kept_arrays(job)
            content = _machine_code(job)
        except Exception as error:  # numba lets many kinds through
            return error_messages.explained(error, job)
        cache.write(job.key, content)
        return content


def _locked(key: str) -> ExitStack:
    """Lock a key, so that two first runs share the work. That only saves time, so it may fail."""
    stack = ExitStack()
    if folder := cache.writable_folder():
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(folder / f"{key}.lock", LOCK_TIMEOUT))
    return stack


def _machine_code(job: Job) -> bytes:
    """What the cache stores for a job: the object code, and whether that calls numba's library."""
    entry = entry_name(job.key)
    module = _llvm_module(job, entry)
    machine = target_machine()
    _optimize(module, entry, machine)
    error_messages.check_stands_alone(module, job)
    symbols = _numba_symbols(module)
    if symbols == {"NRT_MemInfo_call_dtor"}:
        symbols.clear()
        module.link_in(llvm.parse_assembly(_NOTHING_TO_FREE))
        _optimize(module, entry, machine)
    return bytes(msgpack.packb([machine.emit_object(module), bool(symbols)]))


def _llvm_module(job: Job, entry: str) -> Any:
    """Have numba translate a job's function, which gets the name `entry`."""
    if isinstance(job.function, str):  # cosat's own loop, which needs no checks
        dispatcher = numba.njit(resolve_name(job.function), **functions.UNCHECKED)
    else:
        dispatcher = numba.njit(job.function, **functions.OPTIONS)
    arguments = tuple(numba_type(kind, job.dependencies.methods) for kind in job.arguments)
    dispatcher.compile(arguments)
    result = dispatcher.overloads[arguments]
    if result.signature.return_type != numba.types.none:
        raise error_messages.Refused(
            "a compiled step returns nothing. It sets outputs.name = value"
        )

    module = llvm.parse_assembly(dispatcher.inspect_llvm(arguments))
    module.get_function(result.fndesc.mangled_name).name = entry
    return module


def _optimize(module: Any, entry: str, machine: Any) -> None:
    """Optimize with no fast-math, so that every operation is the one that the source names."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != entry and not value.name.startswith("llvm."):
            value.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.inlining_threshold = 600
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def _numba_symbols(module: Any) -> set[str]:
    """The symbols that a module needs, and that neither Python nor the C library has."""
    process = ctypes.CDLL(None)
    values = (*module.functions, *module.global_variables)
    wanted = {value.name for value in values if value.is_declaration}
    return {name for name in wanted if not name.startswith("llvm.") and not hasattr(process, name)}


if __name__ == "__main__":
    main()
