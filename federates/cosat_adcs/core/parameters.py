"""Kinds of parameter that several models share."""

from math import hypot
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from cosat import Params, Unit


def select(params: Params, *names: str) -> dict[str, Any]:
    """The parameters with these names, as entries for a compiled step's state."""
    return {name: getattr(params, name) for name in names}


def _same_on_all_axes(value: Any) -> Any:
    return [value] * 3 if isinstance(value, int | float) else value


def _direction(vector: tuple[float, ...]) -> tuple[float, ...]:
    length = hypot(*vector)
    if not length:
        raise ValueError("a direction cannot be zero")
    return tuple(component / length for component in vector)


def _unit_quaternion(quaternion: tuple[float, ...]) -> tuple[float, ...]:
    # Rounded digits are fine. Anything further off is more likely not a quaternion at all.
    length = hypot(*quaternion)
    if abs(length - 1) > 0.02:
        raise ValueError(f"a quaternion [w, x, y, z] has norm 1, and this has {length:.4g}")
    return _direction(quaternion)


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Angle = Annotated[float, Unit("rad")]
Seconds = Annotated[Positive, Unit("s")]
NonNegativeSeconds = Annotated[NonNegative, Unit("s")]
FIXED = Field(frozen=True)  # no event may change it

Triple = tuple[float, float, float]
Metres = Annotated[Triple, Unit("m")]
Direction = Annotated[Triple, AfterValidator(_direction)]
UnitQuaternion = Annotated[tuple[float, float, float, float], AfterValidator(_unit_quaternion)]

# One number for all three axes, or one for each.
_SPREAD = BeforeValidator(_same_on_all_axes)
PerAxis = Annotated[Triple, _SPREAD]
PositivePerAxis = Annotated[tuple[Positive, Positive, Positive], _SPREAD]
NonNegativePerAxis = Annotated[tuple[NonNegative, NonNegative, NonNegative], _SPREAD]

Axes = Annotated[list[Direction], Field(min_length=1), FIXED]
FOUR_WHEELS: Any = [_direction(axis) for axis in ((1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1))]
"""The axes of the "General Electric" cluster of wheels."""
