import numpy as np

from cosat.runtime.state_changes import renew


def test_an_event_changes_only_the_items_that_depend_on_it():
    def made_by_setup(sigma):
        return {"covariance": np.array([8.0, sigma**2, np.nan]), "part": {"sigma": sigma, "x": 0.0}}

    state = {"covariance": np.array([1.0, 0.5, 3.0]), "part": {"sigma": 1.0, "x": 7.0}}
    renew(state, made_by_setup(1.0), made_by_setup(2.0))
    assert state["covariance"].tolist() == [1, 4, 3]
    assert state["part"] == {"sigma": 2, "x": 7}
