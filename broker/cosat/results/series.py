"""One recorded topic, in memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosat.errors import plural


@dataclass(frozen=True, eq=False)
class Series:
    """Every recorded value of one topic."""

    t: NDArray[np.float64]
    """Seconds from the epoch."""
    values: NDArray[Any]
    """One row for each time. Text and bytes come as an array of objects."""
    unit: str | None
    frame: str | None

    def columns(self, name: str) -> dict[str, NDArray[Any]]:
        """Each component, called name[0], name[1] and so on."""
        return {
            f"{name}[{','.join(map(str, index))}]" if index else name: self.values[:, *index]
            for index in np.ndindex(self.values.shape[1:])
        }

    def __repr__(self) -> str:
        facts = [plural(len(self.t), "sample")]
        if len(self.t):
            facts.append(f"t = {self.t[0]:.10g} to {self.t[-1]:.10g} s")
        details = {"shape": self.values.shape[1:], "unit": self.unit, "frame": self.frame}
        facts += [f"{name} {value}" for name, value in details.items() if value]
        return f"<Series: {', '.join(facts)}>"
