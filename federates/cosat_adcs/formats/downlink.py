"""Attitude telemetry as it was read, whatever file it came from."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime

from cosat_adcs.core.arrays import Floats


@dataclass
class Downlink:
    """Arrays with a row for each sample of the file, in its order, and NaN for what is missing."""

    origin: datetime
    t: Floats
    """SI seconds from `origin`."""
    quaternions: Floats
    """Scalar first, from the body to `frame`."""
    frame: str
    notes: list[str]
    """Sentences that tell the user how the file was understood."""
    breaks: list[float] = field(default_factory=list)
    """Times at which a new segment starts."""
    position: Floats | None = None
    velocity: Floats | None = None
    orbit_frame: str = "GCRF"
    panel: Floats | None = None
    left_out: Counter[str] = field(default_factory=Counter)
    """How many of the file's attitudes are not among the rows, for each reason."""
