"""The ports that several models share."""

from collections.abc import Mapping
from dataclasses import replace

from cosat import Port

POSITION = Port((3,), "m", "gcrf", doc="From the Earth's centre.")
VELOCITY = Port((3,), "m/s", "gcrf")
SUN = Port((3,), "1", "gcrf", doc="Unit vector from the spacecraft to the Sun.")
SUN_DISTANCE = Port(unit="m")
MOON = Port((3,), "1", "gcrf", doc="Unit vector from the spacecraft to the Moon.")
DENSITY = Port(unit="kg/m^3", doc="Of the air.")
FIELD = Port((3,), "T", "gcrf", doc="The Earth's magnetic field.")
ILLUMINATION = Port(unit="1", doc="The visible part of the Sun's disc, 0 to 1.")

ATTITUDE = Port((4,), "1", doc="Quaternion (w, x, y, z) that turns body vectors into GCRF.")
RATE = Port((3,), "rad/s", "body", doc="Angular velocity relative to GCRF.")
MEASURED_SUN = Port((3,), "1", "body", doc="Measured unit vector to the Sun.")
MEASURED_NADIR = Port((3,), "1", "body", doc="Measured unit vector to the Earth's centre.")
MEASURED_FIELD = Port((3,), "T", "body", doc="Measured magnetic field.")
DIPOLE = Port((3,), "A*m^2", "body", doc="Magnetic dipole.")
TORQUE = Port((3,), "N*m", "body")
PLANNED_RATE = Port((3,), "rad/s", "body", doc="In the axes of the planned attitude.")
PLANNED_ACCELERATION = Port((3,), "rad/s^2", "body", doc="In the axes of the planned attitude.")
IMAGE_VELOCITY = Port(
    (2,), "m/s", doc="In the focal plane's centre: along the columns, and across."
)
ENABLED = Port(dtype=bool, default=True, doc="From a mode manager.")


def wheel_torques(count: int) -> Port:
    return Port((count,), "N*m", doc="On each wheel, about its axis.")


def wheel_momenta(count: int) -> Port:
    return Port((count,), "N*m*s", doc="Of each wheel, relative to the body.")


def wheel_flags(count: int) -> Port:
    return Port((count,), dtype=bool, doc="Whether each wheel's drive reports that it works.")


def resized(ports: Mapping[str, Port], count: int) -> dict[str, Port]:
    return {name: replace(port, shape=(count,)) for name, port in ports.items()}


def optional(port: Port) -> Port:
    return replace(port, default=None)


def fresh(port: Port) -> Port:
    """Optional, and absent once its sensor has gone quiet: acting on a frozen value does harm."""
    return replace(port, default=None, max_age=5.0)


def zero_by_default(port: Port) -> Port:
    return replace(port, default=0.0)
