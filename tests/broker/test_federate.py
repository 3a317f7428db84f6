import subprocess
import sys

import numpy as np
import pytest

import cosat
from bench import run, toy


def noise(*names, seed=1):
    recording = run(*(toy(n, "Source", value="self.rng.random()") for n in names), seed=seed)
    return {name: recording[f"{name}/out"].values.tolist() for name in names}


def test_noise_depends_on_the_seed_and_the_name_alone():
    both = noise("a", "b")
    assert both["a"] != both["b"]
    assert noise("c", "b")["b"] == both["b"]
    assert noise("b", seed=2)["b"] != both["b"]


def test_a_federate_knows_its_name_epoch_duration_and_period():
    facts = "f'{self.name} {self.epoch.isoformat()} {self.duration} {self.period}'"
    source = toy("a", "Source", step="4 Hz", value=facts, port={"dtype": "str"})
    recording = run(source, epoch="2026-03-29T07:00:00+03:00")
    assert recording["a/out"].values[0] == "a 2026-03-29T04:00:00+00:00 4.0 0.25"


def test_a_models_own_init_can_use_its_parameters():
    class Doubler(cosat.Federate):
        class Params(cosat.Params):
            x: float = 1

        def __init__(self):
            self.twice = 2 * self.params.x

    assert Doubler.create({"x": 4}).twice == 8


def test_fixed_params_freeze_all_their_fields_and_leave_their_parent_alone():
    class Tunable(cosat.Params):
        gain: float = 1

    class Fixed(Tunable, fixed=True):
        count: int = 2

    assert [field.frozen for field in Fixed.model_fields.values()] == [True, True]
    assert not Tunable.model_fields["gain"].frozen


@pytest.mark.parametrize(
    "fields",
    [{"shape": "m"}, {"shape": (0,)}, {"dtype": np.complex128}, {"dtype": str, "shape": 2}],
)
def test_a_port_that_makes_no_sense_is_refused(fields):
    with pytest.raises(ValueError, match="port"):
        cosat.Port(**fields)


def test_a_small_federates_process_loads_nothing_heavy():
    heavy = "sorted({'jpype', 'numba', 'plotly', 'pandas'} & set(__import__('sys').modules))"
    source = toy("a", "Source", value=f"str({heavy})", port={"dtype": "str"})
    assert run(source, placement="processes")["a/out"].values[-1] == "[]"


def test_every_public_name_loads_and_none_before_it_is_used():
    script = "import cosat, sys; assert 'numpy' not in sys.modules; from cosat import *; run, Port"
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0
