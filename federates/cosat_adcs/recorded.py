"""Finding a spacecraft's motion among a recording's topics."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

import cosat
from cosat_adcs.arrays import Floats

GAP = 2.5  # times the usual spacing
_SHAPES = {"attitude": (4,), "position": (3,)}
_TRUTHS = ("dynamics", "environment", "telemetry")


def find_topic(recording: cosat.Recording, topics: Iterable[str], output: str) -> str:
    """The truth's "attitude" or "position" among `topics`, or else the only one there is."""
    fitting = [t for t in topics if recording[t].values.shape[1:] == _SHAPES[output]]
    named = [topic for topic in fitting if topic.partition("/")[2] == output]
    models = {
        e["name"]: e.get("model") for e in recording.manifest["scenario"].get("federates", ())
    }
    true = [t for t in named if models.get(own := t.partition("/")[0], own) in _TRUTHS]
    if len(found := true or named or fitting) != 1:
        choices = f": choose one of {', '.join(found)}" if found else ""
        raise cosat.ScenarioError(f"No single topic is the spacecraft's {output}{choices}.")
    return found[0]


def stretches(t: Floats, longest: float | None = None) -> list[slice]:
    """The runs of rising times that have no gap: no spacing above `longest`, or far above usual."""
    spacing = np.diff(t)
    longest = longest or GAP * float(np.median(spacing) if len(spacing) else 0)
    edges = [0, *(np.flatnonzero(spacing > longest) + 1).tolist(), len(t)]
    return [slice(*pair) for pair in pairwise(edges)] if len(t) else []
