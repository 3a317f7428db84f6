"""How a run is conducted. None of this changes its result."""

import math
from contextlib import suppress
from dataclasses import dataclass

from cosat.errors import ScenarioError

DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"
WAIT = 300.0
GRACE = 5.0


def above_zero(flag: str, value: object, unit: str | None) -> float | None:
    """A flag's number, which a text may give in any unit. None stays. Raises ScenarioError."""
    if value is None:
        return None
    number = value
    if isinstance(value, str):
        from cosat import units

        with suppress(ValueError):
            number = units.convert(value, unit)
    if not (isinstance(number, int | float) and 0 < number < math.inf):
        raise ScenarioError(f"--{flag.replace('_', '-')} should be above 0, not {value}.")
    return number


@dataclass(frozen=True)
class Settings:
    """The flags that say how to conduct a run. Times are seconds of wall time."""

    bind: str | None = None
    """Where to listen. By default, a free loopback port for this run's processes and watchers."""
    key: str | None = None
    insecure: bool = False
    wait: float = WAIT
    """How long all federates may take to join."""
    grace: float = GRACE
    """How long a lost connection may take to come back."""
    step_timeout: float | None = None
    real_time: float | None = None
    """Model seconds for each wall second."""
    fail_on_overrun: bool = False

    def __post_init__(self) -> None:
        for name in ("wait", "grace", "step_timeout"):
            object.__setattr__(self, name, above_zero(name, getattr(self, name), "s"))
        object.__setattr__(self, "real_time", above_zero("real_time", self.real_time, None))
        if self.fail_on_overrun and self.real_time is None:
            raise ScenarioError("--fail-on-overrun goes with --real-time.")
        if self.key and self.insecure:
            raise ScenarioError("Give --key or --insecure, not both.")
