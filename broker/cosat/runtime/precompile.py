"""Having the machine code that a run needs ready before it starts."""

from collections.abc import Callable

from cosat.compiler.jobs import CompileError
from cosat.compiler.machine_code import compile_missing
from cosat.runtime.loop.loop import kernel_job
from cosat.scenario.dry_run import DryRun


def compile_for(runs: list[DryRun], notice: Callable[[str], None]) -> None:
    """Compile what the cache lacks, and tell the user of it. Raises ScenarioError."""
    jobs = [kernel_job(), *(job for ready in runs for job in ready.jobs.values())]

    def progress(done: int, count: int, label: str) -> None:
        if done:
            notice(f"  {done} of {count}: {label}")
        else:
            notice(f"Compiling {count} function{'s' * (count > 1)}. Later runs will not have to.")

    failures = compile_missing(jobs, progress)
    if failure := failures.get(kernel_job().key):
        raise RuntimeError(f"The stepping loop cannot be compiled: {failure}")
    for ready in runs:
        for entry in ready.scenario.entries:
            job = ready.jobs.get(entry.name)
            if job is None or (failure := failures.get(job.key)) is None:
                continue
            if not (failure.lacks_state and job.may_lack_state):  # or it is compiled after that
                entry.place.complain(CompileError.about(failure))
        ready.scenario.problems.raise_if_any()
