"""The ports that several models share."""

from collections.abc import Mapping
from dataclasses import replace

from cosat import Federate, Port
from cosat_adcs.core.quaternions import Quaternion
from cosat_adcs.core.vectors import Vector

MAX_AGE = 5.0  # seconds after which a measurement counts as absent


def vector_port(unit: str, frame: str, doc: str = "") -> Port:
    """A port of three numbers in a unit and a frame, which a compiled step sees as a Vector."""
    return Port((3,), unit, frame, compiled_as=Vector, doc=doc)


def quaternion_port(doc: str) -> Port:
    """A port of an attitude, which a compiled step sees as a Quaternion."""
    return Port((4,), "1", compiled_as=Quaternion, doc=doc)


POSITION = vector_port("m", "gcrf", "From the Earth's centre.")
VELOCITY = vector_port("m/s", "gcrf")
SUN = vector_port("1", "gcrf", "Unit vector from the spacecraft to the Sun.")
SUN_DISTANCE = Port(unit="m")
MOON = vector_port("1", "gcrf", "Unit vector from the spacecraft to the Moon.")
DENSITY = Port(unit="kg/m^3", doc="Of the air.")
FIELD = vector_port("T", "gcrf", "The Earth's magnetic field.")
ILLUMINATION = Port(unit="1", doc="The visible part of the Sun's disc, 0 to 1.")

ATTITUDE = quaternion_port("Quaternion (w, x, y, z) that turns body vectors into GCRF.")
RATE = vector_port("rad/s", "body", "Angular velocity relative to GCRF.")
MEASURED_SUN = vector_port("1", "body", "Measured unit vector to the Sun.")
MEASURED_NADIR = vector_port("1", "body", "Measured unit vector to the Earth's centre.")
MEASURED_FIELD = vector_port("T", "body", "Measured magnetic field.")
DIPOLE = vector_port("A*m^2", "body", "Magnetic dipole.")
TORQUE = vector_port("N*m", "body")
PLANNED_RATE = vector_port("rad/s", "body", "In the axes of the planned attitude.")
PLANNED_ACCELERATION = vector_port("rad/s^2", "body", "In the axes of the planned attitude.")
IMAGE_VELOCITY = Port(
    (2,), "m/s", doc="In the focal plane's centre: along the columns, and across."
)
ENABLED = Port(dtype=bool, default=True, doc="From a mode manager.")


def wheel_torques(count: int) -> Port:
    """A port with a torque for each of `count` wheels."""
    return Port((count,), "N*m", doc="On each wheel, about its axis.")


def wheel_momenta(count: int) -> Port:
    """A port with a momentum for each of `count` wheels."""
    return Port((count,), "N*m*s", doc="Of each wheel, relative to the body.")


def wheel_flags(count: int) -> Port:
    """A port that says for each of `count` wheels whether it works."""
    return Port((count,), dtype=bool, doc="Whether each wheel's drive reports that it works.")


def resized(ports: Mapping[str, Port], count: int) -> dict[str, Port]:
    """The same ports for `count` wheels. Vectors and quaternions keep their shape."""
    return {
        name: port if port.compiled_as else replace(port, shape=(count,))
        for name, port in ports.items()
    }


def optional(port: Port) -> Port:
    """The same port as an input that reads None while it has no value."""
    return replace(port, default=None)


def fresh(port: Port) -> Port:
    """The same port as an optional input that reads None once its value is 5 s old.

    Acting on the frozen value of a sensor that has gone quiet does harm.
    """
    return replace(port, default=None, max_age=MAX_AGE)


def may_be_silent(federate: Federate, *names: str) -> None:
    """Make these inputs optional if they are connected. Leaving one unconnected stays an error."""
    silent = {
        name: optional(federate.inputs[name]) for name in names if name in federate.subscribed
    }
    federate.inputs = {**federate.inputs, **silent}


def zero_by_default(port: Port) -> Port:
    """The same port as an input that reads zero while it has no value."""
    return replace(port, default=0.0)
