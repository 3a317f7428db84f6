"""`cosat broker`."""

from cosat.cli import options
from cosat.cli.run import run_and_sum_up
from cosat.network.settings import DEFAULT_ADDRESS, GRACE, WAIT


def broker(
    scenario: options.Scenario,
    bind: options.Bind = DEFAULT_ADDRESS,
    key: options.Key = None,
    insecure: options.Insecure = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    junit: options.Junit = None,
    mode: options.Mode = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    params: options.Params = None,
    real_time: options.RealTime = None,
    fail_on_overrun: options.FailOnOverrun = False,
    step_timeout: options.StepTimeout = None,
    wait: options.Wait = WAIT,
    grace: options.Grace = GRACE,
) -> None:
    """Be the broker of a run whose federates are started by hand, on any hosts."""
    recording = run_and_sum_up(placement="hosts", **locals())
    options.exit_unless(recording.passed)
