"""Having the machine code that a run needs ready before it starts."""

from collections.abc import Callable

from cosat.compiler.jobs import CompileError
from cosat.compiler.machine_code import compile_missing
from cosat.runtime.loop.loop import kernel_job
from cosat.scenario.dry_run import DryRun


def compile_for(runs: list[DryRun], notice: Callable[[str], None]) -> None:
    """Compile what the cache lacks, and tell the user of it. Raises ScenarioError."""
    step_jobs = [job for run in runs for job in run.jobs.values()]

    def progress(done: int, count: int, label: str) -> None:
        if done:
            notice(f"  {done} of {count}: {label}")
        else:
            functions = "function" if count == 1 else "functions"
            notice(f"Compiling {count} {functions}. Later runs will not have to.")

    failures = compile_missing([kernel_job(), *step_jobs], progress)
    if failure := failures.get(kernel_job().key):
        raise RuntimeError(f"The stepping loop cannot be compiled: {failure}")
    for run in runs:
        for entry in run.scenario.entries:
            job = run.jobs.get(entry.name)
            if job is None or job.key not in failures:
                continue
            failure = failures[job.key]
            may_compile_after_initialize = failure.lacks_state and job.may_lack_state
            if not may_compile_after_initialize:
                entry.place.complain(CompileError.about(failure))
        run.scenario.problems.raise_if_any()
