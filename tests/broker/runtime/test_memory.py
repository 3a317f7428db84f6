import socket
import subprocess
import sys

from zmq.utils import garbage

from bench import save, scenario, toy
from cosat.network.connection import Connection

# Not getrusage, whose peak starts from that of the parent process.
PEAK = "int(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"
# A source holds up to six copies of the window by which it may run ahead. Timing decides how many
# of them coincide, and how full they are. With a tenth of the usual window, all six take 2.4 MB.
PEAKS = f"""
from unittest.mock import patch
from cosat.cli.main import main
with patch("cosat.schedule.clocks.WINDOW_BYTES", 400_000):
    try: main()
    finally: print({PEAK})
"""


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


def test_at_most_one_sent_message_waits_for_pyzmq_to_release_it():
    """Nothing listens, so no message leaves and none is released."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with Connection(f"127.0.0.1:{deaf.getsockname()[1]}", None, wait=1) as connection:
            earlier = set(garbage.gc.refs)
            for _ in range(5):
                connection.send(["progress", bytes(1_000_000)])
            assert len(set(garbage.gc.refs) - earlier) == 1
