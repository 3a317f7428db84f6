"""The ways for Orekit to fly an orbit."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from functools import cache, lru_cache
from typing import Any

from cosat_adcs.core.constants import EARTH_MU, LOWEST_RADIUS
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.formats.ephemeris import Point
from cosat_adcs.orbit.parameter import Force
from cosat_adcs.truth.environment.context import absolute_date
from cosat_adcs.truth.environment.jvm import java, orekit, vector3d
from cosat_adcs.truth.environment.orekit_models import World

Path = Callable[[float, Any], Any]
"""From seconds after the epoch, and the same as a date, to PVCoordinates. Time only goes on."""

Flight = Callable[[Any, float], Any]
"""From an orbit and a span of time to the ephemeris over that span."""

Warn = Callable[[float, str], None]
"""Takes the time from which a warning holds, and its text."""

LEG = 1200.0  # seconds integrated in one call, during which a signal has to wait
WORST_MISS = 1000.0  # metres by which a leg may miss an ephemeris's next state without a warning


def sgp4(world: World, elements: ElementSet) -> Path:
    """In TEME, where the other paths are in GCRF."""
    identity = (0, "U", 2000, 1, "A", 0, 0)  # labels that SGP4 does not use
    tle = orekit("propagation.analytical.tle.TLE")(
        *identity,
        absolute_date(elements.epoch, world.context),
        *(elements.mean_motion, 0.0, 0.0, elements.eccentricity, elements.inclination),
        *(elements.argp, elements.raan, elements.mean_anomaly, 0, elements.bstar),
        world.utc,
    )
    teme = world.frame("TEME")
    propagators = orekit("propagation.analytical.tle.TLEPropagator")
    propagator = propagators.selectExtrapolator(tle, _aligned_with(teme), 1.0, teme)
    return lambda t, date: propagator.getPVCoordinates(date)


def integrated(world: World, start: Point, forces: list[Force], mass: float) -> Path:
    """From one state, under a point-mass Earth and any further forces."""
    if forces:
        return _in_legs(world, start, _flight(world, forces, mass))
    keplerian = orekit("propagation.analytical.KeplerianPropagator")
    propagator = keplerian(_orbit(world, start), _aligned_with(world.gcrf))
    return lambda t, date: propagator.propagateOrbit(date).getPVCoordinates()


def through(world: World, points: list[Point], warn: Warn) -> Path:
    """Fly from each state of an ephemeris under gravity, bending smoothly onto the next.

    Unlike a polynomial through the states, this also holds when they are an hour apart.
    """
    fly = _flight(world, ("harmonics", "sun", "moon"), 1.0)
    times = [point.t for point in points]
    coordinates = orekit("utils.PVCoordinates")

    @lru_cache(maxsize=1)
    def leg(index: int) -> tuple[Any, Any]:
        span = times[index + 1] - times[index]
        flown = fly(_orbit(world, points[index]), span + 0.001)
        reached = _state_on(flown, world.date(times[index + 1]))
        miss = coordinates(reached, _orbit(world, points[index + 1]).getPVCoordinates())
        if miss.getPosition().getNorm() > WORST_MISS:
            text = "the ephemeris leaves a free orbit by over 1 km between two of its states."
            warn(times[index], text)
        return flown, miss

    @cache
    def beyond() -> Path:
        return _in_legs(world, points[-1], fly)

    def path(t: float, date: Any) -> Any:
        if t < times[0]:
            return path(times[0], world.date(times[0]))
        if t >= times[-1]:  # the interpolation looks a little past the end of a run
            return beyond()(t, date)
        index = bisect_right(times, t) - 1
        flown, miss = leg(index)
        span = times[index + 1] - times[index]
        s = (t - times[index]) / span
        dr, dv = miss.getPosition(), miss.getVelocity()
        bend = coordinates(  # Hermite's cubic, from nothing to the miss
            vector3d(s * s * (3 - 2 * s), dr, s * s * (s - 1) * span, dv),
            vector3d(6 * s * (1 - s) / span, dr, s * (3 * s - 2), dv),
        )
        return coordinates(1.0, _state_on(flown, date), 1.0, bend)

    return path


def _in_legs(world: World, start: Point, fly: Flight) -> Path:
    """The legs do not depend on the step, so the orbit does not either."""
    leg = fly(_orbit(world, start), LEG)
    legs = 1

    def path(t: float, date: Any) -> Any:
        nonlocal leg, legs
        while t > start.t + legs * LEG:
            leg = fly(leg.propagate(leg.getMaxDate()).getOrbit(), LEG)
            legs += 1
        state = _state_on(leg, date)
        if state.getPosition().getNorm() < LOWEST_RADIUS:
            raise ValueError(f"the orbit has decayed by t = {t:.0f} s")
        return state

    return path


def _state_on(ephemeris: Any, date: Any) -> Any:
    return ephemeris.propagateOrbit(date).getPVCoordinates()


def _aligned_with(frame: Any) -> Any:
    return orekit("attitudes.FrameAlignedProvider")(frame)


def _orbit(world: World, point: Point) -> Any:
    date = world.date(point.t)
    coordinates = orekit("utils.PVCoordinates")
    given = coordinates(vector3d(*point.position), vector3d(*point.velocity))
    state = world.frame(point.frame).getTransformTo(world.gcrf, date).transformPVCoordinates(given)
    plain = coordinates(state.getPosition(), state.getVelocity())
    return orekit("orbits.CartesianOrbit")(plain, world.gcrf, date, EARTH_MU)


def _flight(world: World, forces: Iterable[Force], mass: float) -> Flight:
    models = [world.force(name) for name in dict.fromkeys(forces)]
    dormand_prince = java("org.hipparchus.ode.nonstiff.DormandPrince853Integrator")
    numerical = orekit("propagation.numerical.NumericalPropagator")

    def fly(orbit: Any, span: float) -> Any:
        if world.is_abandoned:
            raise CancelledError
        propagator = numerical(dormand_prince(1e-6, 120.0, 1e-7, 1e-12), _aligned_with(world.gcrf))
        propagator.setOrbitType(orekit("orbits.OrbitType").CARTESIAN)
        for model in models:
            propagator.addForceModel(model)
        propagator.setInitialState(orekit("propagation.SpacecraftState")(orbit).withMass(mass))
        generator = propagator.getEphemerisGenerator()
        propagator.propagate(orbit.getDate().shiftedBy(span))
        return generator.getGeneratedEphemeris()

    return fly
