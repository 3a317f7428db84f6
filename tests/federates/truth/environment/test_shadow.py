import numpy as np
import pytest

from cosat_adcs.truth.environment.shadow import visible_fraction


@pytest.mark.parametrize(
    ("separation", "earth"),
    [(200.7, 200), (200, 200), (199.4, 200), (1, 1), (0.2, 0.5), (0, 3), (5, 3)],
)
def test_the_visible_fraction_is_that_of_points_counted_on_the_disc(separation, earth):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 1500)] * 2)
    sun, hidden = np.hypot(x, y) < 1, np.hypot(x - separation, y) < earth
    expected = (sun & ~hidden).sum() / sun.sum()
    assert visible_fraction(separation * 0.005, 0.005, earth * 0.005) == pytest.approx(
        expected, abs=1e-3
    )
