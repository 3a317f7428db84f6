"""The cases of a campaign. Each depends only on the scenario's seed and on its own index."""

from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from cosat.campaign.dispersions import Sampler, sampler, written
from cosat.federate import random_generator
from cosat.scenario import schema
from cosat.scenario.plan import Scenario
from cosat.scenario.sources import Overrides

USUAL_COUNT = 100
TOP_KEYS = ("epoch", "duration", "step", "mode")


class Cases:
    """Indices run through the points of the grids, and then again with the next draw.

    The points of one draw share its dispersions and its noise, so they differ by the grids alone.
    """

    def __init__(self, sweep: schema.Sweep, seed: int) -> None:
        self._seed, self._is_sobol, self.targets = seed, sweep.sampling == "sobol", [*sweep.vary]
        self.grids = {target: given.grid for target, given in sweep.vary.items() if given.grid}
        self._samplers: dict[str, Sampler] = {
            target: sampler(given, target == "epoch")
            for target, given in sweep.vary.items()
            if not given.grid
        }
        self.points = prod(map(len, self.grids.values()))
        is_fixed = self.grids and not self._samplers
        self.count = self.points * (sweep.cases or (1 if is_fixed else USUAL_COUNT))

    @classmethod
    def of(cls, scenario: Scenario) -> "Cases":
        """Raises ScenarioError."""
        sweep, place = scenario.sweep
        for target, given in sweep.vary.items():
            try:
                if "." not in target and target not in TOP_KEYS:
                    raise ValueError(
                        f'expected "federate.parameter", or one of {", ".join(TOP_KEYS)}'
                    )
                if not given.grid:
                    sampler(given, target == "epoch")
            except ValueError as error:
                (place / "vary" / target).complain(error)
        if not scenario.checks:
            place.complain('a campaign needs "checks": they are what it measures')
        scenario.problems.raise_if_any()
        return cls(sweep, scenario.seed)

    def unit(self, target: str) -> str | None:
        return self._samplers[target].unit if target in self._samplers else None

    def is_numeric(self, target: str) -> bool:
        """Whether its values are numbers or arrays of one shape."""
        return target in self._samplers and self._samplers[target].is_numeric

    def values(self, index: int) -> dict[str, Any]:
        """By target, in its `unit`."""
        draw, point = divmod(index, self.points)
        places = np.unravel_index(point, [*map(len, self.grids.values())]) if self.grids else ()
        found = {
            target: self.grids[target][k] for target, k in zip(self.grids, places, strict=True)
        }
        for target, uniforms in self._uniforms(draw).items():
            value = self._samplers[target].draw(np.clip(uniforms, 2**-53, 1 - 2**-53).tolist())
            found[target] = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        return {target: found[target] for target in self.targets}

    def seed(self, index: int) -> int:
        """Of the case's noise. It has few enough digits to survive a spreadsheet."""
        return int(random_generator(f"noise {index // self.points}", self._seed).integers(10**15))

    def settings(self, index: int) -> dict[str, Any]:
        values = self.values(index)
        return {t: written(values[t], self.unit(t)) for t in values} | {"seed": self.seed(index)}

    def _uniforms(self, draw: int) -> dict[str, Any]:
        sizes = {target: own.dimensions for target, own in self._samplers.items()}
        if not (self._is_sobol and sizes):  # a stream for each, so that adding one changes no other
            return {t: random_generator(f"{t} {draw}", self._seed).random(sizes[t]) for t in sizes}
        from scipy.stats import qmc

        engine = qmc.Sobol(sum(sizes.values()), seed=random_generator("sobol", self._seed))
        point = (engine.fast_forward(draw) if draw else engine).random(1)[0]
        return dict(zip(sizes, np.split(point, np.cumsum([*sizes.values()])[:-1]), strict=True))


def as_overrides(settings: Mapping[str, Any], folder: Path) -> Overrides:
    keys = {target: value for target, value in settings.items() if "." not in target}
    return Overrides(keys, {t: value for t, value in settings.items() if t not in keys}, folder)
