"""Measure cosat and each peer in turn, and print the medians as the rows of a table.

Usage: compare.py PYTHON_THAT_HAS_THE_PEERS FOLDER_OF_THE_RELEASE [WORD [REPEATS]]

WORD picks the rows that hold it.
"""

import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

import workloads as ours

RELEASE = {"PYTHONPATH": str(Path(sys.argv[2]).absolute())}
WORD = "".join(sys.argv[3:4])
REPEATS = int("".join(sys.argv[4:]) or 3)
DAY = 86_400


def peer(script, *arguments):
    line = [sys.argv[1], Path(__file__).parent / "peers" / f"{script}.py", *map(str, arguments)]
    return lambda: float(
        subprocess.run(line, stdout=subprocess.PIPE, check=True, timeout=600).stdout.split()[-1]
    )


ROWS = [
    *(
        (
            f"Ring of {n} processes",
            "steps/s",
            partial(ours.ring, n, 3 * k),
            "HELICS",
            peer("helics_ring", n, k, 3),
        )
        for n, k in ((2, 1500), (8, 400), (32, 100))
    ),
    (
        "Ring of 8 in one process",
        "steps/s",
        partial(ours.ring, 8, 30_000, "single"),
        "mosaik",
        peer("mosaik_ring", 8, 1000),
    ),
    (
        "Closed loop in one process",
        "steps/s",
        partial(ours.closed_loop, 4 * DAY),
        "Basilisk",
        peer("basilisk_loop", 4 * DAY),
    ),
    (
        "Closed loop with its controller in Python",
        "steps/s",
        partial(ours.closed_loop, 4 * DAY, in_python=True),
        "Basilisk",
        peer("basilisk_loop", 4 * DAY),
    ),
    (
        "`wheel-pointing` with no flags, each further step",
        "steps/s",
        partial(ours.further_steps, 900, DAY),
        "Release",
        partial(ours.further_steps, 700, 1400, **RELEASE),
    ),
    (
        "Campaign: `detumble-campaign`",
        "cases/s",
        ours.campaign_cases,
        "Release",
        partial(ours.campaign_cases, **RELEASE),
    ),
    (
        "1 MB arrays between 2 processes",
        "steps/s",
        partial(ours.ring, 2, 100, numbers=125_000),
        "HELICS",
        peer("helics_ring", 2, 100, 125_000),
    ),
    ("`flexible`, 79 modes", "x real time", partial(ours.flexible, 1)),
    ("`flexible`, 790 modes", "x real time", partial(ours.flexible, 10)),
    ("Scale: a ring of 20 processes", "µs a federate-step", lambda: 1e6 / 20 / ours.ring(20, 500)),
    (
        "Scale: a ring of 200 processes",
        "µs a federate-step",
        lambda: 1e6 / 200 / ours.ring(200, 200),
    ),
    ("Start-up: `cosat --help`", "s", partial(ours.command_seconds, "--help")),
    ("Start-up: `cosat check detumble`", "s", partial(ours.command_seconds, "check", "detumble")),
    ("Start-up: the first step of `detumble`", "s", ours.first_step_seconds),
    (
        "All of `cosat run detumble`",
        "s",
        partial(ours.command_seconds, "run", "detumble"),
        "Release",
        partial(ours.command_seconds, "run", "detumble", **RELEASE),
    ),
    ("Compiling for the first `detumble`", "s", partial(ours.compiling_seconds, "detumble")),
    ("Memory for a day of `wheel-pointing`", "MB", partial(ours.run_megabytes, 1)),
    ("Memory for ten days of `wheel-pointing`", "MB", partial(ours.run_megabytes, 10)),
    ("Campaign: the coordinator, 100 cases", "MB", partial(ours.coordinator_megabytes, "100")),
    ("Campaign: the coordinator, 1,000 cases", "MB", partial(ours.coordinator_megabytes, "1000")),
]


def shown(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


for work, unit, own, *rival in ROWS:
    if WORD in work:
        rounds = [[measure() for measure in (own, *rival[1:])] for _ in range(REPEATS)]
        mine, *theirs = (statistics.median(column) for column in zip(*rounds, strict=True))
        versus = f"{rival[0]} {shown(theirs[0])} | {mine / theirs[0]:.3g}" if rival else "|"
        print(f"| {work} | {shown(mine)} {unit} | {versus} |", flush=True)
