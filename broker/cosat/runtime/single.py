"""Placement `single`: every federate in the calling process, by direct calls."""

import threading
from contextlib import suppress
from time import monotonic, sleep

from cosat import values
from cosat.network.federate_roles import loops_of, roles_in
from cosat.network.settings import Settings
from cosat.runtime.host import Host
from cosat.runtime.logs import Logs
from cosat.runtime.recorder import Recorder
from cosat.scenario.dry_run import DryRun
from cosat.schedule.grants import Grant, LoopGrant

TICK = 0.2  # seconds between writing what was recorded and reporting progress


def run_in_this_process(ready: DryRun, settings: Settings, recorder: Recorder) -> None:
    """Run a scenario to its end. Whatever happens, the federates are finalized."""
    with Logs(recorder.folder, echo=True) as logs:
        host = Host(logs)
        driver = _Driver(ready, settings, recorder, host, logs)
        over = threading.Event()
        minder = threading.Thread(target=driver.mind_long_steps, args=(over,), daemon=True)
        minder.start()
        try:
            host.create(ready.specs, recorder.warn)
            driver.run()
        finally:
            try:
                with suppress(OSError):  # a full disk may be the very failure
                    driver.collect()
                failures = host.finalize()
            finally:
                over.set()
                minder.join()
    if failures:
        raise failures[0]


class _Driver:
    """Does for this process what the broker and a worker do together, with no messages."""

    def __init__(
        self, ready: DryRun, settings: Settings, recorder: Recorder, host: Host, logs: Logs
    ) -> None:
        plan = self._plan = ready.plan
        self._recorder, self._host, self._logs = recorder, host, logs
        offer = {spec.name: spec.name in ready.jobs for spec in ready.specs}
        loops = loops_of(plan, [offer], settings)
        self._roles = roles_in(plan, loops, settings.real_time)
        self._scheduler = recorder.begin(plan, loops)
        self._topics = {topic: index for index, topic in enumerate(plan.topics)}
        self._collecting = threading.Lock()
        self._is_looping = False

    def run(self) -> None:
        scheduler = self._scheduler
        self._host.connect(self._roles)
        while (grants := scheduler.grants()) or not scheduler.is_over():
            for grant in grants:
                if isinstance(grant, Grant):
                    self._take_steps(grant)
                else:
                    self._run_loop(grant)
            self._logs.speaker = None
            if monotonic() >= self._recorder.ticked + TICK:
                self._recorder.tick([])
            if not grants:
                sleep(max(0.0, min(TICK, scheduler.until_release())))
        for times in self._host.profile():
            self._recorder.profile(*times)

    def collect(self, is_answer: bool = False) -> None:
        """Record what the loop has published so far, and tell the schedule how far it is."""
        with self._collecting:
            if not (self._is_looping and (loop := self._host.loop)):
                return
            counts = loop.step_counts()
            for topic, block in loop.take(loop.topics).items():
                self._scheduler.publish(topic, block)
                self._recorder.record(self._topics[topic], block)
            self._scheduler.progress(0, counts, is_answer)
            self._is_looping = not is_answer

    def mind_long_steps(self, over: threading.Event) -> None:
        """While one step goes on and on, write out those before it and say who is at work."""
        while not over.wait(TICK):
            loop, busy = self._host.loop, self._logs.speaker
            if loop and self._is_looping:
                busy = loop.federates[loop.at_work()].name
            if busy and monotonic() > self._recorder.ticked + 2 * TICK:
                with suppress(OSError):  # the main thread will meet it too
                    self.collect()
                    self._recorder.tick([busy])

    def _run_loop(self, grant: LoopGrant) -> None:
        loop = self._host.loop
        assert loop
        loop.allow(grant.limits, grant.known, grant.samples)
        self._is_looping = True
        loop.run()
        self.collect(is_answer=True)

    def _take_steps(self, grant: Grant) -> None:
        for step in grant.steps:
            outputs = self._host.stepwise[grant.place].take(step)
            for place, stamp, published in self._scheduler.settle(grant.place, outputs):
                federate = self._plan.federates[place]
                for (name, port), value in zip(federate.outputs.items(), published, strict=True):
                    if value is not None:
                        topic = self._topics[f"{federate.name}/{name}"]
                        self._recorder.record(topic, values.block_of(port, stamp, value))
