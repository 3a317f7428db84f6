import subprocess
import sys

from bench import save, scenario, toy

PEAKS = """
import resource, sys
from cosat.cli.main import main
try:
    main()
finally:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def peak_megabytes(tmp_path, duration):
    """Of the broker, checks and report included, and of a source that runs ahead of its reader."""
    own_peak = "np.full(500, float(__import__('resource').getrusage(0).ru_maxrss))"
    document = scenario(
        toy("a", "Source", value=own_peak, port={"shape": [500]}),
        toy("b", "Probe", {"in": "a/out"}, step=1000, port={"shape": [500]}),
        toy("slow", "Actor", step=100, pause=0.005),
        checks=[{"topic": "a/out", "above": 0, "while": "slow/pid"}],
        duration=duration,
    )
    line = [
        sys.executable,
        "-c",
        PEAKS,
        "run",
        save(tmp_path / "s.json", document),
        "--out",
        f"{duration}",
    ]
    result = subprocess.run(
        line, cwd=tmp_path, capture_output=True, text=True, timeout=200, check=True
    )
    source = (tmp_path / f"{duration}" / "topics" / "a" / "out.npy").read_bytes()[-8:]
    return int(result.stdout.split()[-1]) / 1000, memoryview(source).cast("d")[0] / 1000


def test_a_run_ten_times_longer_needs_no_more_memory(tmp_path):
    """The longer run records 180 MB more. Only its report grows, up to the limit on points."""
    (broker, source), (later_broker, later_source) = (
        peak_megabytes(tmp_path, n) for n in (5000, 50_000)
    )
    assert later_broker < broker + 15
    assert later_source < source + 5
