"""The parameters that devices share. An event sets a fault, and another sets it back."""

from typing import Annotated, Any, Literal

from pydantic import Field

import cosat
from cosat_adcs.core.noise_levels import NoiseUnit
from cosat_adcs.core.parameters import (
    NonNegativePerAxis,
    NonNegativeSeconds,
    PerAxis,
    Positive,
    Triple,
)

Fault = Literal["none", "failed", "stuck"]
Chance = Annotated[float, cosat.Unit("1"), Field(ge=0, le=1)]


def sensor_fault_params(unit: str) -> Any:
    """A Params class with the faults, but not the errors, of a sensor that measures in `unit`."""

    class Params(cosat.Params):
        fault: Fault = "none"
        """A failed sensor is silent, and a stuck one repeats its last reading."""
        drift: Annotated[PerAxis, cosat.Unit(f"{unit}/s")] = (0.0, 0.0, 0.0)
        """An error that grows at this rate. It is gone once the rate is zero again."""
        dropout: Chance = 0.0
        """The chance that a reading is lost."""
        lag: NonNegativeSeconds = 0.0
        """Readings come this much late, rounded up to whole steps."""

    return Params


def sensor_params(unit: str) -> Any:
    """A Params class with the errors and faults of a `Sensor` that measures in `unit`.

    With the defaults, the sensor is perfect. Derive from the class to add parameters.
    """
    level = cosat.Unit(unit)

    class Params(sensor_fault_params(unit)):  # type: ignore[misc]
        mounting: Annotated[Triple, cosat.Unit("rad")] = (0.0, 0.0, 0.0)
        """Rotation vector by which the sensor's axes are turned from the body's."""
        scale: Annotated[PerAxis, cosat.Unit("1")] = (0.0, 0.0, 0.0)
        """Scale-factor error: 0.01, or "1 %", reads one per cent high."""
        bias: Annotated[PerAxis, level] = (0.0, 0.0, 0.0)
        """The bias before its random walk."""
        walk: Annotated[NonNegativePerAxis, cosat.Unit(f"{unit}/s^0.5")] = (0.0, 0.0, 0.0)
        """Random walk of the bias: its standard deviation after one second."""
        noise: Annotated[NonNegativePerAxis, NoiseUnit(unit)] = (0.0, 0.0, 0.0)
        """Standard deviation of each sample, or a density per root hertz."""
        range: Annotated[Positive | None, level] = None
        """Each axis saturates at plus or minus this."""
        quantisation: Annotated[Positive | None, level] = None
        """The size of one count."""

    return Params


def actuator_params(unit: str) -> Any:
    """A Params class with the faults of an `Actuator` that delivers `unit`.

    Each is one value for all channels, or one for each. Derive from the class to add parameters.
    """

    class Params(cosat.Params):
        fault: Fault | list[Fault] = "none"
        """A failed channel gives nothing, and a stuck one keeps its last output."""
        drift: Annotated[float | list[float], cosat.Unit(f"{unit}/s")] = 0.0
        """An error that grows at this rate. It is gone once the rate is zero again."""
        dropout: Chance | list[Chance] = 0.0
        """The chance that a step's command is lost, and counts as zero."""
        lag: NonNegativeSeconds | list[NonNegativeSeconds] = 0.0
        """The time constant with which the output follows the command."""

    return Params
