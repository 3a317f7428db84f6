"""Space weather that never changes, for Orekit's NRLMSISE-00."""

from functools import cache
from typing import Any

import jpype

from cosat_adcs.truth.environment.jvm import java, orekit


def constant_space_weather(f107: float, ap: float) -> Any:
    """The input of NRLMSISE-00 for one solar flux and one geomagnetic index.

    It answers from a table in Java: Orekit asks it five things for each density, and a call into
    Python costs as much as the model.
    """
    date = orekit("time.AbsoluteDate")
    answers = {
        "getMinDate": date.PAST_INFINITY,
        "getMaxDate": date.FUTURE_INFINITY,
        "getDailyFlux": jpype.JDouble(f107),
        "getAverageFlux": jpype.JDouble(f107),
        "getAp": jpype.JArray(jpype.JDouble)([ap] * 7),
    }
    interface = orekit("models.earth.atmosphere.NRLMSISE00InputParameters").class_
    table = java("java.util.HashMap")()
    for method in interface.getMethods():
        table.put(method, answers[method.getName()])
    handler = java("java.lang.invoke.MethodHandleProxies").asInterfaceInstance(
        java("java.lang.reflect.InvocationHandler"), _look_up().bindTo(table)
    )
    proxy = java("java.lang.reflect.Proxy")
    return proxy.newProxyInstance(interface.getClassLoader(), [interface], handler)


@cache
def _look_up() -> Any:
    """Java's `(table, proxy, method, arguments) -> table.get(method)`, made without a compiler."""
    handles = java("java.lang.invoke.MethodHandles")
    anything = java("java.lang.Object")
    get = handles.publicLookup().unreflect(java("java.util.Map").class_.getMethod("get", anything))
    with_proxy = handles.dropArguments(get, 1, [anything.class_])
    return handles.dropArguments(with_proxy, 3, [anything.class_])
