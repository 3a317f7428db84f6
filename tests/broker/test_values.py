import numpy as np
import pytest

from cosat import Federate, Port, RunError, values
from cosat.network.federate_roles import Role
from cosat.runtime.hosted_federate import HostedFederate
from cosat.runtime.logs import Logs
from cosat.runtime.loop.stepwise import Stepwise
from cosat.runtime.step_marker import StepMarker

VECTOR = Port((3,))


def published(port, value):
    """The bytes that the stepping loop makes of a value that a model returns."""
    federate = Federate.create()
    federate.outputs, federate.initialize = {"out": port}, lambda _: {"out": value}
    alone = Stepwise(HostedFederate(federate), Role(0, {}, None, None), Logs(None), StepMarker())
    return alone.take((0, 0, []))[0]


def round_trip(port, value):
    return values.decoder(port.dtype, port.shape)(published(port, value))


@pytest.mark.parametrize(
    "value",
    [
        np.array([1.0, 0.0, 2.0]),
        np.array([1, 0, 2], "i2"),
        np.array([1, 0, 2], ">f8"),
        np.array([1.0, 9, 0, 9, 2])[::2],
        (1.0, 0, np.float32(2)),
        [True, False, 2],
    ],
)
def test_every_spelling_of_a_vector_is_the_same_bytes(value):
    assert published(VECTOR, value) == np.array([1, 0, 2], "<f8").tobytes()


def test_a_transposed_matrix_keeps_its_meaning():
    matrix = np.arange(6.0).reshape(2, 3).T
    assert round_trip(Port((3, 2)), matrix).tolist() == matrix.tolist()


@pytest.mark.parametrize("value", [1.5, -(2**63), 2**53 + 1, True, "snow ☃", "", b"\0\xff\0"])
def test_scalars_keep_their_type_and_value(value):
    result = round_trip(Port(dtype=type(value)), value)
    assert (type(result), result) == (type(value), value)


def test_the_largest_floats_are_not_taken_for_infinity():
    assert round_trip(VECTOR, np.array([1.7e308, -1.7e308, 0])).tolist() == [1.7e308, -1.7e308, 0]


@pytest.mark.parametrize(
    ("port", "value", "cause"),
    [
        (VECTOR, np.array([0, np.nan, 0]), "NaN"),
        (VECTOR, (0.0, 0.0, -np.inf), "infinity"),
        (Port(), float("nan"), "NaN"),
        (Port(allow_nan=True), float("inf"), "infinity"),
        (VECTOR, np.zeros((3, 1)), r"shape \(3, 1\)"),
        (VECTOR, np.zeros(4), r"shape \(4,\)"),
        (VECTOR, (0.0, 1.0), r"shape \(2,\)"),
        (VECTOR, [], r"shape \(0,\)"),
        (VECTOR, np.zeros(3, "M8[s]"), "carries numbers"),
        (Port(), np.zeros(1), r"shape \(1,\)"),
        (VECTOR, 1.0, r"shape \(\)"),
        (VECTOR, [1.0, 2.0, "3"], "carries numbers"),
        (VECTOR, [1.0, 2.0, [3.0]], "carries numbers"),
        (VECTOR, np.ones(3) * 1j, "carries numbers"),
        (Port(), None, "carries numbers"),
        (Port(dtype=int), 1.5, "carries integers"),
        (Port(dtype=int), 2**63, "does not fit"),
        (Port(dtype=bool), 2, "carries booleans"),
        (Port(dtype=str), b"x", "carries text"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(port, value, cause):
    with pytest.raises(RunError, match=cause):
        published(port, value)


def test_a_port_may_allow_nan():
    assert np.isnan(round_trip(Port((3,), allow_nan=True), np.array([0, np.nan, 0]))[1])
