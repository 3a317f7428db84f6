"""Samples in blocks, on another thread, and in a process that has run before."""

import json
import re
import subprocess
import sys
from textwrap import dedent

import numpy as np
import pytest

import cosat
from bench import EPOCH, TLE, scenario, shipped
from cosat_adcs.truth.environment.prefetcher import Prefetcher

FORCES = ["harmonics", "sun", "moon", "drag", "solar_pressure"]
ORBITS = {
    "sgp4": {"tle": TLE},
    "integrated": {"elements": {"a": "7000 km", "i": "50 deg"}, "forces": FORCES},
}


def flying(epoch=EPOCH, **keys):
    federates = [shipped(name, "environment", orbit=orbit) for name, orbit in ORBITS.items()]
    return scenario(*federates, epoch=epoch, **keys)


def in_a_new_process(program):
    """What a program prints, as JSON. It has `make(orbit, duration, period)`."""
    start = f"""
        import json, threading, time
        from datetime import datetime
        import numpy as np
        from cosat_adcs.truth.environment import environment
        ORBITS = {ORBITS}
        def make(orbit, duration, period):
            epoch = datetime.fromisoformat("{EPOCH}")
            model = environment.Environment.create(
                {{"orbit": ORBITS[orbit]}}, epoch=epoch, duration=duration, period=period
            )
            model.initialize({{}})
            return model
    """
    line = [sys.executable, "-c", dedent(start) + dedent(program)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_run_after_others_gives_the_bits_of_a_fresh_process(run_single):
    run_single(flying("2026-03-29T03:11:07Z", duration=3000, step=10))
    later = run_single(flying(duration=7000, step=10))
    fresh = cosat.run(flying(duration=7000, step=10), placement="processes")
    for topic in fresh:
        assert later[topic].values.tobytes() == fresh[topic].values.tobytes(), topic


def test_the_bits_do_not_depend_on_the_blocks():
    one, other = in_a_new_process("""
        def values(span, least):
            environment.BLOCK_SPAN, environment.LEAST_BLOCK = span, least
            models = [make(orbit, 1500, 7) for orbit in ORBITS]
            steps = [model.step(t, 7, {}) for model in models for t in range(0, 1490, 7)]
            return [np.hstack(list(outputs.values())).tolist() for outputs in steps]
        print(json.dumps([values(6000, 8), values(1, 1)]))
    """)
    assert one == other


def test_a_row_is_what_orekit_gives_when_asked_for_everything():
    found, expected = in_a_new_process("""
        from cosat_adcs.truth.environment.jvm import components, orekit
        from cosat_adcs.truth.environment.propagators import sgp4
        from cosat_adcs.truth.environment.orekit_models import OrekitModels
        model = make("sgp4", 6000, 20)
        world = OrekitModels(model.params, model.epoch, 6000)
        gcrf, earth, path = world.gcrf, world.earth, sgp4(world, model._orbit)
        sun_radius = orekit("utils.Constants").SUN_RADIUS
        shadow = orekit("utils.OccultationEngine")(world.sun, sun_radius, earth)
        def row(t):
            date = world.date(t)
            to_gcrf = world.frame("TEME").getTransformTo(gcrf, date)
            state = to_gcrf.transformPVCoordinates(path(t, date))
            here = state.getPosition()
            place = earth.transform(here, gcrf, date)
            year = 2026 + (87 + 4 / 24 + t / 86400) / 365
            igrf = world.context.getGeoMagneticFields().getIGRF(year)
            where = place.getLatitude(), place.getLongitude(), place.getAltitude()
            north, east, down = components(igrf.calculateField(*where).getFieldVector())
            field = place.getNorth().scalarMultiply(north).add(east, place.getEast())
            field = field.add(down, place.getNadir())
            absolute = orekit("utils.AbsolutePVCoordinates")(gcrf, date, state)
            angles = shadow.angles(orekit("propagation.SpacecraftState")(absolute))
            return [
                *components(here),
                *components(state.getVelocity()),
                *components(world.sun.getPosition(date, gcrf).subtract(here)),
                *components(world.moon.getPosition(date, gcrf).subtract(here)),
                *components(world.itrf.getStaticTransformTo(gcrf, date).transformVector(field)),
                np.log(world.atmosphere.getDensity(date, here, gcrf)),
                angles.getSeparation(),
                angles.getOccultedApparentRadius(),
                angles.getLimbRadius(),
            ]
        rows = model.state.samples.rows.tolist()
        print(json.dumps([rows, [row(20.0 * k) for k in range(len(rows))]]))
    """)
    errors = np.abs(np.subtract(found, expected)).max(axis=0) / np.abs(expected).max(axis=0)
    assert errors.max() < 1e-11, errors


def test_finalize_ends_the_thread_in_the_middle_of_a_long_block():
    before, after, seconds = in_a_new_process("""
        environment.LEAST_BLOCK = 1
        model = make("integrated", 1e8, 5e7)
        time.sleep(2)
        before, start = threading.active_count(), time.monotonic()
        model.finalize()
        print(json.dumps([before, threading.active_count(), time.monotonic() - start]))
    """)
    assert (before, after) == (2, 1)
    assert seconds < 5  # where the block would take ten minutes


def test_a_short_last_step_ends_at_the_end_of_the_run(run_single):
    coarse = run_single(flying(duration=250, step=100))
    fine = run_single(flying(duration=250, step=50))
    for topic in ("sgp4/position", "integrated/position"):
        assert (coarse[topic].values == fine[topic].values[[0, 2, 4, 5]]).all()


@pytest.mark.parametrize("step", [10, 60])
def test_a_decay_stops_only_a_run_that_reaches_it(run_single, step):
    orbit = {"elements": {"a": "6500 km"}, "forces": ["drag"]}
    falling = shipped("e", "environment", orbit=orbit)
    with pytest.raises(cosat.RunError, match="the orbit has decayed by t = ") as failure:
        run_single(scenario(falling, epoch=EPOCH, duration=20_000, step=step))
    when = int(re.search(r"decayed by t = (\d+)", str(failure.value))[1])
    assert f"t = {when - (70 if step == 10 else 60)} s" in str(failure.value)
    run_single(scenario(falling, epoch=EPOCH, duration=when - 70, step=step))


def test_a_block_is_worked_out_once_and_can_be_asked_for_again():
    asked = []
    prefetcher = Prefetcher(
        lambda times: asked.extend(times) or times[:, None], 2.0, block=4, count=10
    )
    for first in (0, 8, 6, 8, 16):
        assert prefetcher.rows(np.array([first]))[0, 0] == first
    prefetcher.close(lambda: None)
    assert asked == list(range(0, 20, 2))
