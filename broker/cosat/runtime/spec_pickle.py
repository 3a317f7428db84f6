"""A federate's spec as a pickle, for the private pipe from the launcher to its own workers.

A class that the scenario gave goes by value, with all that it uses of its own module. So a worker
runs the very code that the launcher has, and never runs the user's script or notebook again.
"""

import marshal
import pickle
import sys
from contextlib import ExitStack
from functools import _lru_cache_wrapper, lru_cache
from io import BytesIO
from types import CodeType
from typing import Any

import cloudpickle
from pydantic import BaseModel

from cosat.errors import RunError
from cosat.scenario.federate_spec import FederateSpec
from cosat.scenario.given_class import NOT_IMPORTABLE, GivenClass


def dumps(spec: FederateSpec) -> bytes:
    """The pickle of a spec. Raises RunError if its class cannot be sent."""
    if not isinstance(spec.model, GivenClass):
        return pickle.dumps(spec)
    module = sys.modules.get(spec.model.model.__module__)
    pickled = BytesIO()
    with ExitStack() as stack:
        if hasattr(module, "__file__"):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            _Pickler(pickled).dump(spec)
        except Exception as error:
            if spec.model.startswith(NOT_IMPORTABLE):
                cause = (
                    f"its class cannot be sent to another process: {error}. "
                    'Make that object in initialize(), or run with placement="single".'
                )
                raise RunError(cause, spec.name) from error
            return pickle.dumps(spec._replace(model=str(spec.model)))  # the worker loads the file
    return pickled.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle, changed where its own way would spoil a model."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            # cloudpickle would drop the file's name, which tracebacks and the compile cache need.
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, _lru_cache_wrapper) and _goes_by_value(value.__module__):
            # pickle would look this function up by name, in a module that the worker lacks.
            return lru_cache(**value.cache_parameters()), (value.__wrapped__,)
        reduced = super().reducer_override(value)
        if isinstance(value, type(BaseModel)) and reduced is not NotImplemented:
            # pydantic keeps every local variable of the function that defined the class.
            _, _, (attributes, _), *_ = reduced
            attributes["__pydantic_parent_namespace__"] = None
        return reduced


def _goes_by_value(module: str) -> bool:
    return module == "__main__" or module in cloudpickle.list_registry_pickle_by_value()
