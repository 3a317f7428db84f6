"""The inertia tensor as a parameter: three moments or a full matrix, of a body that can exist."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from cosat import Unit
from cosat_adcs.core.parameters import Triple

Tensor = tuple[Triple, Triple, Triple]


def _as_matrix(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError("give three principal moments, or three rows of three")
    if all(isinstance(moment, int | float) for moment in value):
        return np.diag(value).tolist()
    return value


def _physical(tensor: Tensor) -> Tensor:
    matrix = np.array(tensor)
    if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
        raise ValueError("an inertia tensor is symmetric, and this one is not")
    least, middle, greatest = np.linalg.eigvalsh(matrix)
    moments = f"its principal moments are {least:.4g}, {middle:.4g} and {greatest:.4g} kg m^2"
    if least <= 1e-12 * greatest or least <= 0:
        raise ValueError(f"no body has this inertia: {moments}, and all must be positive")
    if greatest > (least + middle) * (1 + 1e-9):
        raise ValueError(f"no body has this inertia: {moments}; none can exceed the others' sum")
    return tensor


Inertia = Annotated[Tensor, BeforeValidator(_as_matrix), Unit("kg*m^2"), AfterValidator(_physical)]
