"""A ring of mosaik simulators in one process. Prints steps a second.

Usage: mosaik_ring.py SIMULATORS STEPS
"""

import sys
import time

import mosaik
import mosaik_api_v3
from loguru import logger

count, steps = map(int, sys.argv[1:3])
links = []


class Link(mosaik_api_v3.Simulator):
    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["given", "x"]}
        super().__init__({"type": "time-based", "models": {"Link": model}})
        links.append(self)

    def create(self, num, model):
        return [{"eid": "e", "type": model}]

    def step(self, time, inputs, max_advance):
        (given,) = inputs["e"]["given"].values()
        self.x = [number + 1 for number in given]
        return time + 1

    def get_data(self, outputs):
        return {"e": {"x": self.x}}


logger.remove()
with mosaik.World({"Link": {"python": "__main__:Link"}}, skip_greetings=True) as world:
    ring = [world.start("Link").Link() for _ in range(count)]
    for index, entity in enumerate(ring):
        first = {"x": [float((index - 1) % count)] * 3}
        world.connect(
            ring[index - 1], entity, ("x", "given"), time_shifted=True, initial_data=first
        )
    start = time.perf_counter()
    world.run(until=steps, print_progress=False)
    seconds = time.perf_counter() - start
assert [link.x[0] for link in links] == [(index - steps) % count + steps for index in range(count)]
print(steps / seconds)
