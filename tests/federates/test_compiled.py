"""Every shipped model is compiled once, whatever the scenario, and runs without numba."""

from collections import defaultdict

import msgpack
import pytest

from bench import EPOCH, TLE, scenario, shipped
from cosat.compiler import cache
from cosat.runtime.precompile import compile_for
from cosat.scenario import sources
from cosat.scenario.dry_run import dry_run
from cosat.scenario.models import find_model, registered
from cosat.steps import is_compiled


@pytest.fixture(scope="module")
def runs():
    return [dry_run(name, sources.Overrides()) for name in sources.shipped()]


def test_all_but_the_adapters_are_compiled():
    in_python = [name for name in registered() if not is_compiled(find_model(name))]
    assert sorted(in_python) == ["fmu", "player", "udp"]


def test_a_model_has_one_machine_code_for_all_parameters_and_counts(runs):
    bare = scenario(
        shipped("environment", "environment", orbit={"tle": TLE}),
        shipped("dynamics", "dynamics", inertia=[1, 2, 2]),
        shipped(
            "wheels",
            "wheels",
            {"command": "allocator/command", "momentum": "still/wheel_momentum"},
            count=3,
            max_torque=1,
            max_momentum=1,
        ),
        shipped(
            "allocator",
            "allocator",
            {"torque": "dynamics2/constant_torque"},
            axes=[[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        ),
        shipped(
            "dynamics2",
            "dynamics",
            inertia=[1, 2, 2],
            disturbances=["constant"],
            constant_torque=[0, 0, 1],
            integrator="dormand_prince",
        ),
        epoch=EPOCH,
    )
    wheels = {"axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "rotor_inertia": 1e-3}
    bare["federates"].append(shipped("still", "dynamics", inertia=[1, 2, 2], wheels=wheels))
    keys = defaultdict(set)
    for ready in (*runs, dry_run(bare, sources.Overrides())):
        for job in ready.jobs.values():
            keys[job.label].add(job.key)
    assert len(keys) >= 20
    assert [label for label in keys if len(keys[label]) > 1] == []


def test_no_shipped_step_needs_numba_to_run(runs):
    compile_for(runs, print)
    jobs = {job.label: job for ready in runs for job in ready.jobs.values()}
    assert [label for label, job in jobs.items() if msgpack.unpackb(cache.read(job.key))[1]] == []
