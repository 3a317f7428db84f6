"""Following a smooth input between its samples."""

import cosat
from cosat_adcs.geometry import ZERO, Vector, add, scale, subtract


class Track:
    """The line through an input's two newest samples.

    It interpolates where the step's end is visible and extrapolates where it is not. Holding the
    newest sample would put the input half a step out of phase.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._stamp: float | None = None
        self._value: Vector = ZERO
        self._slope: Vector = ZERO

    def follow(self, inputs: cosat.Inputs, t: float) -> tuple[Vector, Vector]:
        """The line's value at `t`, and its slope. An input with no value is zero."""
        given, stamp = inputs.get(self._name), inputs.stamp(self._name)
        value = ZERO if given is None else given.tolist()
        if stamp is None or self._stamp is None:
            self._slope = ZERO
        elif stamp > self._stamp:
            self._slope = scale(1 / (stamp - self._stamp), subtract(value, self._value))
        self._stamp, self._value = stamp, value
        return add(value, scale(t - (stamp or 0.0), self._slope)), self._slope
