import subprocess
import sys

from bench import save, scenario, toy

# Not getrusage, whose peak starts from that of the parent process.
PEAK = "int(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"
PEAKS = f"from cosat.cli.main import main\ntry: main()\nfinally: print({PEAK})"


def peak_megabytes(tmp_path, duration):
    """Of the broker, checks and report included, and of a source that runs ahead of its reader."""
    own_peak = f"np.full(500, {PEAK} if t == self.duration else 1)"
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
