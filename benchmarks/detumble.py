"""Wall time of `cosat run detumble`, start-up and report included."""

import statistics
import subprocess
import sys
import tempfile
import time

REPEATS = 5


def seconds(placement: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        line = [sys.executable, "-m", "cosat", "run", "detumble", "--placement", placement]
        start = time.perf_counter()
        subprocess.run([*line, "--out", out], check=True, capture_output=True)
        return time.perf_counter() - start


for placement in ("processes", "single"):
    times = [seconds(placement) for _ in range(REPEATS)]
    print(f"{placement}: {statistics.median(times):.1f} s ({min(times):.1f} to {max(times):.1f})")
