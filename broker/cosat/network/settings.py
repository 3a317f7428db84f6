"""How a run is conducted. None of this changes its result."""

import math
from dataclasses import dataclass

from cosat.errors import ScenarioError

DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"
WAIT = 300.0
GRACE = 5.0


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
        for name in ("wait", "grace", "step_timeout", "real_time"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | float) and 0 < value < math.inf):
                raise ScenarioError(f"--{name.replace('_', '-')} should be above 0, not {value}.")
        if self.fail_on_overrun and self.real_time is None:
            raise ScenarioError("--fail-on-overrun goes with --real-time.")
        if self.key and self.insecure:
            raise ScenarioError("Give --key or --insecure, not both.")
