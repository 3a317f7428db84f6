import numpy as np
import pytest

from cosat.results import statistics

RANDOM = np.random.default_rng(1)
SAMPLES = {
    "signed": RANDOM.normal(size=1001),
    "wide": RANDOM.normal(size=1000) * 10.0 ** RANDOM.integers(-300, 300, 1000),
    "close": 1 + RANDOM.integers(500, size=1000) * 2.0**-52,
    "tied": RANDOM.choice([-1.0, -0.0, 0.0, 2.0], 1000),
    "with NaN": np.append(RANDOM.normal(size=999), np.nan),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("percent", [0, 0.01, 33.3, 50, 99.9, 100])
def test_a_percentile_found_in_passes_is_numpys_to_the_bit(monkeypatch, name, percent):
    monkeypatch.setattr(statistics, "MAX_SORTED", 20)
    values = SAMPLES[name]
    found = statistics.percentile(lambda: np.array_split(values, 7), len(values), percent)
    np.testing.assert_equal(found + 0.0, np.percentile(values, percent) + 0.0)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_the_mean_and_rms_of_a_ramp_have_their_closed_forms(scale):
    n = 1000
    blocks = np.array_split(-scale * np.arange(1.0, n + 1), 7)
    assert statistics.mean(blocks, n) / scale == pytest.approx(-(n + 1) / 2, rel=1e-14)
    mean_square = (n + 1) * (2 * n + 1) / 6
    assert statistics.rms(blocks, n) / scale == pytest.approx(mean_square**0.5, rel=1e-14)
