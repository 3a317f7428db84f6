"""What a model's author declares: Federate, Params, Port and Unit."""

import hashlib
import operator
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
import pydantic
from pydantic_core import CoreSchema, core_schema

from cosat import units
from cosat.inputs import Inputs as Inputs

DTYPES: dict[str, type] = {dtype.__name__: dtype for dtype in (float, int, bool, str, bytes)}


class Params(pydantic.BaseModel):
    """A model's parameters. Unknown keys, NaN and infinity are errors.

    A field of type `pathlib.Path` is read relative to the scenario file, as is its default.

    No event can change a field that is marked `Field(frozen=True)`, or any field of a class that
    is declared as `class Params(cosat.Params, fixed=True)`.
    """

    model_config = pydantic.ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    def __init_subclass__(cls, fixed: bool = False, **keys: Any) -> None:
        super().__init_subclass__(**keys)

    @classmethod
    def __pydantic_init_subclass__(cls, fixed: bool = False, **keys: Any) -> None:
        """pydantic calls this once the class has its fields."""
        if fixed:
            for declared in cls.model_fields.values():
                declared.frozen = True


@dataclass(frozen=True)
class Unit:
    """The unit of a parameter, as in `rate: Annotated[float, Unit("rad/s")]`.

    A scenario may then give "10 deg/s", or for a vector "[1, 2, 3] deg/s".
    """

    symbol: str

    def __get_pydantic_core_schema__(
        self, source: Any, handler: pydantic.GetCoreSchemaHandler
    ) -> CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda value: units.convert(value, self.symbol), handler(source)
        )


@dataclass(frozen=True)
class Port:
    """One input or output of a federate."""

    shape: tuple[int, ...] = ()
    unit: str | None = None
    frame: str | None = None
    default: Any = ...
    """What an input reads while it has no value. With None, the input is optional."""
    _: KW_ONLY
    dtype: type = float
    """float, int, bool, str or bytes. The last two have no shape."""
    allow_nan: bool = False
    max_age: float | None = None
    """Seconds after which an input's value counts as absent. A subscription can override it."""
    every_sample: bool = False
    """The input reads a list of (stamp, value): all that arrived since the last step."""
    averaged: bool = False
    """The input is integrated, as a torque is: it reads the mean over the step of a topic that may
    change within it. A subscription can override this."""
    compiled_as: type | None = field(default=None, compare=False)
    """A named tuple of floats that a compiled step gets in place of an array of shape (n,)."""
    doc: str = ""

    def __post_init__(self) -> None:
        sizes = self.shape if isinstance(self.shape, tuple | list) else (self.shape,)
        if len(sizes) > 8 or not all(
            isinstance(size, int | np.integer) and size > 0 for size in sizes
        ):
            raise ValueError(f"a port's shape is like (), (3,) or (3, 3), not {self.shape!r}")
        object.__setattr__(self, "shape", tuple(map(operator.index, sizes)))
        if self.dtype not in DTYPES.values():
            raise ValueError(f"a port's dtype is one of {', '.join(DTYPES)}, not {self.dtype!r}")
        if self.dtype in (str, bytes) and self.shape:
            raise ValueError("a port of text or bytes has no shape")
        if not all(isinstance(text, str | None) for text in (self.unit, self.frame, self.doc)):
            raise ValueError("a port's unit, frame and doc are text")
        if self.max_age is not None and not 0 <= self.max_age < 9e9:
            raise ValueError(f"a port's max_age is 0 or more seconds, not {self.max_age!r}")
        count = len(getattr(self.compiled_as, "_fields", ()))  # of the named tuple's fields
        if self.compiled_as and (self.dtype is not float or self.shape != (count,)):
            raise ValueError("a port's compiled_as is a named tuple with a float for each number")


def random_generator(name: str, seed: int) -> np.random.Generator:
    """Make a generator whose stream depends on a name and a seed, and on nothing else."""
    name_hash = int.from_bytes(hashlib.sha256(name.encode()).digest(), "little")
    return np.random.Generator(np.random.PCG64([name_hash, seed]))


class Federate:
    """One model in a co-simulation. Declare `Params`, `inputs` and `outputs`, and write `step`."""

    Params: type[Params] = Params
    inputs: Mapping[str, Port] = {}
    outputs: Mapping[str, Port] = {}

    params: Any
    name: str
    epoch: datetime | None
    """The UTC date of t = 0, if the scenario gives one."""
    duration: float
    """The length of the run in seconds."""
    period: float
    """This federate's step in seconds. The last step of a run may be shorter."""
    subscribed: frozenset[str]
    """The inputs that the scenario connects."""
    rng: np.random.Generator
    """Seeded from the scenario's seed and this federate's name, and from nothing else."""
    real_time: float | None = None
    """From `initialize` on: model seconds for each wall second, if the run keeps to the clock."""

    state: Any
    """For a compiled step: a dictionary of all that it keeps and all that it needs to know."""

    _on_warning: Callable[[str], None]
    _files: Sequence[Path] = ()  # that the result depends on, beyond the parameters that are paths

    @classmethod
    def create(
        cls,
        params: Any = None,
        *,
        name: str = "federate",
        epoch: datetime | None = None,
        duration: float = 1.0,
        period: float = 1.0,
        seed: int = 0,
        subscribed: Iterable[str] = (),
        on_warning: Callable[[str], None] = warnings.warn,
    ) -> Self:
        """Make the federate and call its `setup`, as a run does. Use it to test a model alone."""
        self = cls.__new__(cls)
        self.params = cls.Params.model_validate({} if params is None else params)
        self.name = name
        self.epoch = epoch
        self.duration = duration
        self.period = period
        self.rng = random_generator(name, seed)
        self.subscribed = frozenset(subscribed)
        self.inputs = copy(cls.inputs)
        self.outputs = copy(cls.outputs)
        self._on_warning = on_warning
        cls.__init__(self)  # last, so that a model's own __init__ can use all of the above
        self.setup()
        if hasattr(cls.step, "adopt"):  # the step is marked `compiled`
            cls.step.adopt(self)
        return self

    def setup(self) -> None:
        """Check the parameters and, if they depend on them, set `inputs` and `outputs`.

        Raise ValueError to refuse the scenario. Keep this cheap and free of side effects: it also
        runs in `cosat check`, and may run more than once.
        """

    def cross_check(
        self, federates: Sequence["Federate"], subscribed_topics: Collection[str]
    ) -> Iterable[tuple[str, str, str]]:
        """Look at all the federates of a valid scenario, for what it can hardly mean.

        For each doubt, give a federate's name, its parameter or output, and a sentence. That
        becomes a warning, unless the scenario lists the parameter or output as "intended".
        """
        return ()

    def initialize(self, inputs: Inputs) -> Mapping[str, Any] | None:
        """Do the heavy preparation, and return the outputs at t = 0."""
        return None

    def step(self, t: float, dt: float, inputs: Inputs) -> Mapping[str, Any] | None:
        """Advance from t to t + dt (seconds), and return the outputs at t + dt."""
        raise NotImplementedError

    def params_changed(self, before: Any) -> None:
        """An event has replaced `self.params`. Renew whatever was worked out from the old ones."""

    def save(self) -> Any:
        """Return all that `step` changes, but for `self.rng`. It is copied. Needed to iterate."""
        raise NotImplementedError

    def restore(self, state: Any) -> None:
        """Go back to a fresh copy of what `save` returned last."""
        raise NotImplementedError

    def can_restore(self) -> bool:
        """Whether the federate can take a step again, as iterating needs."""
        model = type(self)
        has_own = model.save is not Federate.save and model.restore is not Federate.restore
        return has_own or hasattr(model.step, "adopt")

    def finalize(self) -> None:
        """Release what the federate holds. This always runs, also after a failure elsewhere."""

    def warn(self, message: str) -> None:
        """Tell the user something, once: on the terminal, in the log and in the report."""
        self._on_warning(str(message))
