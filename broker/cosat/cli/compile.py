"""`cosat compile`."""

from cosat.cli.display import tell
from cosat.runtime.compiling import compile_for
from cosat.runtime.repeating import cast_any
from cosat.scenario.sources import Overrides, shipped


def compile_scenarios(sources: list[str]) -> None:
    """Fill the cache for some scenarios, or with none given, for all that are shipped."""
    runs = [cast_any(source, Overrides()) for source in sources or shipped()]
    compile_for(runs, tell)
    count = len({job.key for ready in runs for job in ready.jobs.values()})
    print(f"Ready: the stepping loop and {count} compiled step{'s' * (count != 1)}.")
