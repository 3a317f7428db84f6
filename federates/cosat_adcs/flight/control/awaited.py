"""Inputs that a law needs connected, but can wait for."""

from cosat import Federate, Port
from cosat_adcs.core import ports


def awaiting(law: Federate, *names: str) -> dict[str, Port]:
    """A law's inputs, of which those with these names read None until their first value comes.

    One that is not connected stays required, so that the scenario is refused.
    """
    connected = law.subscribed.intersection(names)
    return {
        name: ports.optional(port) if name in connected else port
        for name, port in law.inputs.items()
    }
