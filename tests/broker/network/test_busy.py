"""In a file of its own, so that other tests run during its minute."""

import re

from bench import ending


def test_a_federate_that_holds_the_gil_for_a_minute_is_not_taken_for_dead(hosts):
    hold_the_gil = "import ctypes; ctypes.PyDLL(None).sleep(60)"
    hosts.write(duration=4, b={"do": hold_the_gil})
    broker, a, b = hosts.broker(), hosts.federate("a"), hosts.federate("b")
    code, text = ending(broker, 150)
    assert (code, ending(a)[0], ending(b)[0]) == (0, 0, 0)
    assert re.search(r"Waited 4\d s at t = 2 s for: b\n", text)
