"""The cases of a campaign. Each depends only on the scenario's seed and on its own index."""

from collections.abc import Mapping
from copy import copy
from decimal import Decimal
from itertools import islice
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from cosat.campaign.dispersions import Sampler, mirrored, sampler, written
from cosat.federate import random_generator
from cosat.scenario import schema
from cosat.scenario.plan import Scenario
from cosat.scenario.sources import Overrides

USUAL_COUNT = 100
MAX_SOBOL = 21201  # dimensions, in SciPy
TOP_KEYS = ("epoch", "duration", "step", "mode")


class Cases:
    """Indices run through the points of the grids, and then again with the next draw.

    The points of one draw share its dispersions and its noise, so they differ by the grids alone.
    """

    def __init__(self, sweep: schema.Sweep, seed: int) -> None:
        self._seed = seed
        self._is_sobol = sweep.sampling == "sobol"
        self.targets = list(sweep.vary)
        self.grids = {target: given.grid for target, given in sweep.vary.items() if given.grid}
        self._samplers: dict[str, Sampler] = {
            target: sampler(given, target == "epoch")
            for target, given in sweep.vary.items()
            if not given.grid
        }
        self.points = prod(map(len, self.grids.values()))
        has_only_grids = self.grids and not self._samplers
        usual_draws = 1 if has_only_grids else USUAL_COUNT
        self.count = self.points * (sweep.cases or usual_draws)

    @classmethod
    def of(cls, scenario: Scenario) -> "Cases":
        """The cases of a scenario's sweep. Raises ScenarioError with all its problems."""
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
        cases = cls(sweep, scenario.seed)
        if excess := cases._excess():
            place.complain(excess)
            raise scenario.problems.error()
        return cases

    def symmetric_targets(self) -> list[str]:
        """The targets that are drawn about a symmetric matrix, or between two."""
        return [target for target, own in self._samplers.items() if own.may_be_symmetric]

    def mirroring(self, target: str) -> "Cases":
        """The same cases, but with every draw of one of the `symmetric_targets` symmetric too."""
        changed = copy(self)
        changed._samplers = self._samplers | {target: mirrored(self._samplers[target])}
        return changed

    def unit(self, target: str) -> str | None:
        """The unit in which a target's values are drawn, if they have one."""
        return self._samplers[target].unit if target in self._samplers else None

    def is_numeric(self, target: str) -> bool:
        """Whether a target's values are numbers or arrays of one shape."""
        return target in self._samplers and self._samplers[target].is_numeric

    def values(self, index: int) -> dict[str, Any]:
        """A case's value for each target, in the target's `unit`."""
        draw, point = divmod(index, self.points)
        found = {}
        for target, grid in reversed(self.grids.items()):  # the last grid changes fastest
            point, place = divmod(point, len(grid))
            found[target] = grid[place]
        for target, uniforms in self._uniforms(draw).items():
            inside = np.clip(uniforms, 2**-53, 1 - 2**-53)
            value = self._samplers[target].draw(inside.tolist())
            found[target] = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        return {target: found[target] for target in self.targets}

    def seed(self, index: int) -> int:
        """The seed of a case's noise. It has few enough digits to survive a spreadsheet."""
        return int(random_generator(f"noise {index // self.points}", self._seed).integers(10**15))

    def settings(self, index: int) -> dict[str, Any]:
        """What a case changes in the scenario, as a scenario would write it, by target."""
        values = self.values(index)
        settings = {target: written(values[target], self.unit(target)) for target in values}
        return settings | {"seed": self.seed(index)}

    def _excess(self) -> str | None:
        """The limit that the campaign is over, in words, if there is one."""
        if self.count > schema.MAX_CASES:
            return (
                f"the grids and the draws make {Decimal(self.count):.3g} cases, "
                f"which is over the limit of {schema.MAX_CASES:,}"
            )
        dimensions = sum(own.dimensions for own in self._samplers.values())
        if self._is_sobol and dimensions > MAX_SOBOL:
            return f"a case draws {dimensions} numbers, and Sobol has a limit of {MAX_SOBOL}"
        return None

    def _uniforms(self, draw: int) -> dict[str, Any]:
        sizes = {target: own.dimensions for target, own in self._samplers.items()}
        if not (self._is_sobol and sizes):  # a stream for each, so that adding one changes no other
            return {
                target: random_generator(f"{target} {draw}", self._seed).random(size)
                for target, size in sizes.items()
            }
        from scipy.stats import qmc

        engine = qmc.Sobol(sum(sizes.values()), seed=random_generator("sobol", self._seed))
        if draw:
            engine.fast_forward(draw)
        point = iter(engine.random(1)[0])
        return {target: list(islice(point, size)) for target, size in sizes.items()}


def as_overrides(settings: Mapping[str, Any], folder: Path) -> Overrides:
    """A case's settings as changes to a scenario. Relative paths in them start from `folder`."""
    keys = {target: value for target, value in settings.items() if "." not in target}
    params = {target: value for target, value in settings.items() if "." in target}
    return Overrides(keys, params, folder)
