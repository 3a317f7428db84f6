"""`cosat compile`."""

from cosat.cli.display import tell
from cosat.errors import ScenarioError
from cosat.runtime.precompile import compile_for
from cosat.runtime.repeating import dry_run_or_repeat
from cosat.scenario.sources import Overrides, shipped


def compile_scenarios(sources: list[str]) -> None:
    """Fill the cache for some scenarios, or with none given, for all that are shipped."""
    runs = []
    for source in sources or shipped():
        try:
            runs.append(dry_run_or_repeat(source, Overrides()))
        except ScenarioError as error:
            if sources:
                raise
            tell(f"Left out, because it cannot run here: {error}")  # such as for want of cc
    compile_for(runs, tell)
    count = len({job.key for ready in runs for job in ready.jobs.values()})
    print(f"Ready: the stepping loop and {count} compiled step{'s' * (count != 1)}.")
