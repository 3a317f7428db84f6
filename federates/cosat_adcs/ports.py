"""The ports that several models share."""

from dataclasses import replace

from cosat import Port

POSITION = Port((3,), "m", "gcrf", doc="From the Earth's centre.")
VELOCITY = Port((3,), "m/s", "gcrf")
SUN = Port((3,), "1", "gcrf", doc="Unit vector from the spacecraft to the Sun.")
FIELD = Port((3,), "T", "gcrf", doc="The Earth's magnetic field.")
ILLUMINATION = Port(unit="1", doc="The visible part of the Sun's disc, 0 to 1.")

ATTITUDE = Port((4,), "1", doc="Quaternion (w, x, y, z) that turns body vectors into GCRF.")
RATE = Port((3,), "rad/s", "body", doc="Angular velocity relative to GCRF.")
MEASURED_SUN = Port((3,), "1", "body", doc="Measured unit vector to the Sun.")
MEASURED_FIELD = Port((3,), "T", "body", doc="Measured magnetic field.")
DIPOLE = Port((3,), "A*m^2", "body", doc="Magnetic dipole.")
TORQUE = Port((3,), "N*m", "body")


def optional(port: Port) -> Port:
    return replace(port, default=None)


def zero_by_default(port: Port) -> Port:
    return replace(port, default=0.0)
