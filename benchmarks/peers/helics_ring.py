"""A ring of HELICS federates, a process each, on the zmq core. Prints steps a second.

Usage: helics_ring.py FEDERATES STEPS NUMBERS
"""

import subprocess
import sys
import time

import helics as h
import numpy as np

count, steps, numbers = map(int, sys.argv[1:4])


def federate(index):
    info = h.helicsCreateFederateInfo()
    h.helicsFederateInfoSetCoreTypeFromString(info, "zmq")
    h.helicsFederateInfoSetTimeProperty(info, h.HELICS_PROPERTY_TIME_PERIOD, 1.0)
    h.helicsFederateInfoSetFlagOption(info, h.HELICS_FLAG_UNINTERRUPTIBLE, True)
    own = h.helicsCreateValueFederate(f"f{index}", info)
    output = h.helicsFederateRegisterGlobalTypePublication(own, f"x{index}", "bytes", "")
    neighbour = h.helicsFederateRegisterSubscription(own, f"x{(index - 1) % count}", "")
    h.helicsFederateEnterExecutingMode(own)
    value, start = np.full(numbers, float(index)), time.perf_counter()
    for step in range(steps):
        h.helicsPublicationPublishBytes(output, value.tobytes())  # its quickest way for arrays
        h.helicsFederateRequestTime(own, step + 1.0)
        value = np.frombuffer(h.helicsInputGetBytes(neighbour)) + 1
    print(time.perf_counter() - start)
    h.helicsFederateDisconnect(own)
    assert value.tolist() == [(index - steps) % count + steps] * numbers


if len(sys.argv) > 4:
    federate(int(sys.argv[4]))
else:
    broker = h.helicsCreateBroker("zmq", "", f"-f {count} --timeout 120s")
    lines = ([sys.executable, *sys.argv, str(index)] for index in range(count))
    workers = [subprocess.Popen(line, stdout=subprocess.PIPE) for line in lines]
    try:
        seconds = [float(worker.communicate(timeout=300)[0]) for worker in workers]
    finally:
        for worker in workers:
            worker.kill()
    assert not any(worker.returncode for worker in workers)
    h.helicsBrokerWaitForDisconnect(broker, 5000)
    print(steps / max(seconds))
