"""Placement `single`: every federate in the calling process, by direct calls."""

import threading
from contextlib import suppress
from time import monotonic, sleep

from cosat.network.federate_roles import loops_of, roles_in
from cosat.network.settings import Settings
from cosat.runtime.host import Host
from cosat.runtime.logs import Logs
from cosat.runtime.recorder import Recorder
from cosat.scenario.dry_run import DryRun
from cosat.schedule.collector import Collector
from cosat.schedule.grants import Grant, LoopGrant

_TICK = 0.2  # seconds between writing what was recorded and reporting progress


def run_in_this_process(ready: DryRun, settings: Settings, recorder: Recorder) -> None:
    """Run a scenario to its end. Whatever happens, the federates are finalized."""
    with Logs(recorder.folder, echo=True) as logs:
        host = Host(logs)
        driver = _Driver(ready, settings, recorder, host, logs)
        over = threading.Event()
        watcher = threading.Thread(target=driver.watch_long_steps, args=(over,), daemon=True)
        watcher.start()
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
                watcher.join()
    if failures:
        raise failures[0]


class _Driver:
    """Does for this process what the broker and a worker do together, with no messages."""

    def __init__(
        self, ready: DryRun, settings: Settings, recorder: Recorder, host: Host, logs: Logs
    ) -> None:
        self._recorder = recorder
        self._host = host
        self._logs = logs
        plan = ready.plan
        offer = {spec.name: spec.name in ready.jobs for spec in ready.specs}
        loops = loops_of(plan, [offer], settings)
        self._roles = roles_in(plan, loops, settings.real_time)
        self._scheduler = recorder.begin(plan, loops)
        self._collector = Collector(plan, self._scheduler, recorder.record)
        self._collecting = threading.Lock()
        self._is_looping = False

    def run(self) -> None:
        """Carry out the scheduler's grants to the end of the run."""
        scheduler = self._scheduler
        self._host.connect(self._roles)
        while True:
            grants = scheduler.grants()
            if not grants and scheduler.is_over():
                break
            for grant in grants:
                if isinstance(grant, Grant):
                    self._take_steps(grant)
                else:
                    self._run_loop(grant)
            self._logs.current_federate = None
            if monotonic() >= self._recorder.ticked + _TICK:
                self._recorder.tick([])
            if not grants:
                sleep(max(0.0, min(_TICK, scheduler.until_release())))
        for times in self._host.profile():
            self._recorder.profile(*times)

    def collect(self, is_answer: bool = False) -> None:
        """Record what the loop has published so far, and tell the schedule how far it is."""
        with self._collecting:
            loop = self._host.loop
            if not (loop and self._is_looping):
                return
            counts = loop.step_counts()
            for topic, block in loop.take(loop.topics).items():
                self._collector.add_block(topic, block)
            self._scheduler.progress(0, counts, is_answer)
            self._is_looping = not is_answer

    def watch_long_steps(self, over: threading.Event) -> None:
        """While one step goes on and on, write out those before it and say who is at work."""
        while not over.wait(_TICK):
            loop = self._host.loop
            busy = self._logs.current_federate
            if loop and self._is_looping:
                busy = loop.federates[loop.at_work()].name
            if busy and monotonic() > self._recorder.ticked + 2 * _TICK:
                with suppress(OSError):  # the main thread will meet the error too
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
            self._collector.add_outputs(grant.place, outputs)
