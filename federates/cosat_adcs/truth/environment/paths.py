"""The ways for Orekit to fly an orbit. Import this after `start_orekit`."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from org.hipparchus.geometry.euclidean.threed import Vector3D
from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
from org.orekit.attitudes import FrameAlignedProvider
from org.orekit.orbits import CartesianOrbit, OrbitType
from org.orekit.propagation import SpacecraftState
from org.orekit.propagation.analytical import KeplerianPropagator
from org.orekit.propagation.analytical.tle import TLE, TLEPropagator
from org.orekit.propagation.numerical import NumericalPropagator
from org.orekit.utils import PVCoordinates

from cosat_adcs.core.constants import EARTH_MU, LOWEST_RADIUS
from cosat_adcs.orbit.element_set import ElementSet
from cosat_adcs.orbit.oem import Point
from cosat_adcs.orbit.parameter import Force
from cosat_adcs.truth.environment.context import absolute_date
from cosat_adcs.truth.environment.world import World

Path = Callable[[float], Any]
"""From seconds after the epoch to PVCoordinates in GCRF."""

LEG = 1200.0  # seconds integrated in one call, during which a signal has to wait
WORST_MISS = 1000.0  # metres by which a leg may miss an ephemeris's next state without a warning


def sgp4(world: World, elements: ElementSet) -> Path:
    identity = (0, "U", 2000, 1, "A", 0, 0)  # labels that SGP4 does not use
    tle = TLE(
        *identity,
        absolute_date(elements.epoch, world.context),
        *(elements.mean_motion, 0.0, 0.0, elements.eccentricity, elements.inclination),
        *(elements.argp, elements.raan, elements.mean_anomaly, 0, elements.bstar),
        world.context.getTimeScales().getUTC(),
    )
    teme = world.frame("TEME")
    propagator = TLEPropagator.selectExtrapolator(tle, FrameAlignedProvider(teme), 1.0, teme)
    return lambda t: propagator.getPVCoordinates(world.date(t), world.gcrf)


def integrated(world: World, start: Point, forces: list[Force], mass: float) -> Path:
    """In legs that do not depend on the step, so that the orbit does not either."""
    if not forces:
        kepler = KeplerianPropagator(_orbit(world, start), FrameAlignedProvider(world.gcrf))
        return lambda t: kepler.getPVCoordinates(world.date(t), world.gcrf)
    fly, legs = _integrator(world, forces, mass), 1
    leg = fly(_orbit(world, start), LEG)

    def path(t: float) -> Any:
        nonlocal leg, legs
        while t > start.t + legs * LEG:
            leg, legs = fly(leg.propagate(leg.getMaxDate()).getOrbit(), LEG), legs + 1
        state = leg.getPVCoordinates(world.date(t), world.gcrf)
        if state.getPosition().getNorm() < LOWEST_RADIUS:
            raise ValueError(f"the orbit has decayed by t = {t:.0f} s")
        return state

    return path


def through(world: World, points: list[Point], warn: Callable[[str], None]) -> Path:
    """Fly from each state of an ephemeris under gravity, bending smoothly onto the next.

    Unlike a polynomial through the states, this also holds when they are an hour apart.
    """
    fly = _integrator(world, ("harmonics", "sun", "moon"), 1.0)
    times = [point.t for point in points]

    @lru_cache(maxsize=1)
    def leg(index: int) -> tuple[Any, Any]:
        span = times[index + 1] - times[index]
        flown = fly(_orbit(world, points[index]), span + 0.001)
        reached = flown.getPVCoordinates(world.date(times[index + 1]), world.gcrf)
        miss = PVCoordinates(reached, _orbit(world, points[index + 1]).getPVCoordinates())
        if miss.getPosition().getNorm() > WORST_MISS:
            warn("the ephemeris leaves a free orbit by over 1 km between two of its states.")
        return flown, miss

    @lru_cache(maxsize=1)
    def beyond() -> Path:
        return integrated(world, points[-1], ["harmonics", "sun", "moon"], 1.0)

    def path(t: float) -> Any:
        t = max(t, times[0])
        if t >= times[-1]:  # the interpolation looks a little past the end of a run
            return beyond()(t)
        index = bisect_right(times, t) - 1
        (flown, miss), span = leg(index), times[index + 1] - times[index]
        s, dr, dv = (t - times[index]) / span, miss.getPosition(), miss.getVelocity()
        bend = PVCoordinates(  # Hermite's cubic, from nothing to the miss
            Vector3D(s * s * (3 - 2 * s), dr, s * s * (s - 1) * span, dv),
            Vector3D(6 * s * (1 - s) / span, dr, s * (3 * s - 2), dv),
        )
        return PVCoordinates(1.0, flown.getPVCoordinates(world.date(t), world.gcrf), 1.0, bend)

    return path


def _orbit(world: World, point: Point) -> Any:
    date, given = world.date(point.t), (Vector3D(*map(float, v)) for v in point[2:])
    to_gcrf = world.frame(point.frame).getTransformTo(world.gcrf, date)
    state = to_gcrf.transformPVCoordinates(PVCoordinates(*given))
    plain = PVCoordinates(state.getPosition(), state.getVelocity())
    return CartesianOrbit(plain, world.gcrf, date, EARTH_MU)


def _integrator(world: World, forces: Iterable[Force], mass: float) -> Callable[[Any, float], Any]:
    """A function from an orbit and a span of time to the ephemeris over that span."""
    models = [world.force(name) for name in dict.fromkeys(forces)]

    def fly(orbit: Any, span: float) -> Any:
        method = DormandPrince853Integrator(1e-6, 120.0, 1e-7, 1e-12)
        propagator = NumericalPropagator(method, FrameAlignedProvider(world.gcrf))
        propagator.setOrbitType(OrbitType.CARTESIAN)
        for model in models:
            propagator.addForceModel(model)
        propagator.setInitialState(SpacecraftState(orbit).withMass(mass))
        generator = propagator.getEphemerisGenerator()
        propagator.propagate(orbit.getDate().shiftedBy(span))
        return generator.getGeneratedEphemeris()

    return fly
