"""Interpolating between blocks of samples."""

import numpy as np
import pytest

from cosat_adcs.core.sampling import Samples, interpolate, look_up


def waves(times):
    return np.c_[np.sin(times / 100), np.cos(times / 70)]


def samples_of(sampler, duration=np.inf, block=256):
    samples = Samples(width=2, spacing=20.0, block=block)
    samples.take_from(sampler, duration)
    return samples


@pytest.mark.parametrize(("t", "first"), [(0.0, 0), (7.0, 0), (59.9, 0), (60.1, 1), (9013.0, 448)])
def test_a_value_lies_on_the_polynomial_through_the_six_nearest_samples(t, first):
    times = 20.0 * np.arange(first, first + 6)
    expected = np.polyfit(times - t, waves(times), 5)[-1]
    assert interpolate(samples_of(waves), t) == pytest.approx(expected, abs=1e-13)


def test_the_bits_depend_on_neither_the_block_nor_the_duration_nor_the_order():
    times = np.random.default_rng(0).uniform(0, 3000, 200)
    usual = samples_of(waves)
    for other in (samples_of(waves, block=1), samples_of(waves, 500.0, block=17)):
        assert all((interpolate(other, t) == interpolate(usual, t)).all() for t in times)


def test_each_sample_is_taken_once_and_none_that_the_run_does_not_need():
    asked = []
    samples = samples_of(lambda times: asked.extend(times) or waves(times), 1000.0, block=16)
    for t in range(1001):
        interpolate(samples, t)
        assert len(samples.rows) < 16 + 6
    assert asked == list(range(0, 1061, 20))


@pytest.mark.parametrize("gives_earlier_rows", [False, True])
def test_a_sample_that_fails_raises_only_when_it_is_needed(gives_earlier_rows):
    def decaying(times):
        if times[0 if gives_earlier_rows else -1] >= 2000:
            raise ValueError("decayed")
        return waves(times[times < 2000])

    samples = samples_of(decaying)
    for t in range(1940):
        interpolate(samples, t)
    with pytest.raises(ValueError, match="decayed"):
        interpolate(samples, 1940.0)


def test_a_new_sampler_replaces_the_samples_already_taken():
    samples = samples_of(waves)
    before = interpolate(samples, 130.0).copy()
    samples.take_from(lambda times: -waves(times))
    assert (interpolate(samples, 130.0) == -before).all()


@pytest.mark.parametrize(("t", "taken"), [(0, 0), (40 + 1e-9, 40), (45, 60), (9000 - 1e-9, 9000)])
def test_a_look_up_gives_the_sample_at_a_time_or_else_the_next(t, taken):
    assert look_up(samples_of(waves), t) == pytest.approx(waves(np.array([taken]))[0])
