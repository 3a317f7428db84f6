import numpy as np
import pytest

import cosat


def largest_error(mode, step):
    """Over the whole run: at t = 1 the exact solution is at a crest, which hides phase error."""
    recording = cosat.run({"extends": "two-masses", "step": step}, mode=mode, placement="single")
    t = recording["left/position"].t
    slow, fast = np.cos(2 * np.pi * t), np.cos(6 * np.pi * t)
    found = np.array([recording[f"{side}/position"].values for side in ("left", "right")])
    return np.abs(found - np.array([slow + fast, slow - fast]) / 2).max()


@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
def test_both_modes_converge_at_first_order(mode):
    errors = [largest_error(mode, step) for step in (1e-3, 5e-4, 2.5e-4)]
    assert -np.diff(np.log2(errors)) == pytest.approx([1, 1], abs=0.03)


def test_jacobi_pumps_energy_into_the_fast_mode_and_gauss_seidel_does_not():
    """A neighbour seen half a step late makes one mode grow as exp(k h t / 4) and one decay."""
    growth = 16 * np.pi**2 * 1e-3 / 4
    for mode, expected in (("jacobi", -np.sinh(growth)), ("gauss-seidel", 0)):
        recording = cosat.run("two-masses", mode=mode, placement="single")
        assert recording["right/position"].values[-1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
def test_the_scenario_passes_its_checks(mode):
    assert cosat.run("two-masses", mode=mode).passed
