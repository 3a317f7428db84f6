"""`cosat compile`."""

from typing import Annotated

from typer import Argument

from cosat.cli.options import tell
from cosat.errors import ScenarioError, plural


def compile(
    scenarios: Annotated[
        list[str] | None,
        Argument(metavar="[SCENARIO]...", help="By default, all that are shipped."),
    ] = None,
) -> None:
    """Compile the steps that scenarios need, so that their first run does not have to."""
    from cosat.runtime.precompile import compile_for
    from cosat.runtime.repeating import dry_run_or_repeat
    from cosat.scenario.sources import Overrides, shipped

    runs = []
    for source in scenarios or shipped():
        try:
            runs.append(dry_run_or_repeat(source, Overrides()))
        except ScenarioError as error:
            if scenarios:
                raise
            tell(f"Left out, because it cannot run here: {error}")  # such as for want of cc
    compile_for(runs, tell)
    steps = {job.key for ready in runs for job in ready.jobs.values()}
    print(f"Ready: the stepping loop and {plural(len(steps), 'compiled step')}.")
