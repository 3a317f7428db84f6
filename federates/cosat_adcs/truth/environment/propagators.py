"""The ways in which Orekit propagates an orbit."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import cache, lru_cache
from math import cos, tau
from typing import Any

from cosat_adcs.core.constants import EARTH_MU, LOWEST_RADIUS
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.formats.ephemeris import Point
from cosat_adcs.orbit.doubts import describe_miss
from cosat_adcs.orbit.parameter import Force
from cosat_adcs.truth.environment.context import absolute_date
from cosat_adcs.truth.environment.jvm import java, orekit, vector3d
from cosat_adcs.truth.environment.orekit_models import OrekitModels

Propagator = Callable[[float, Any], Any]
"""Takes a time in seconds and as a date, and gives PVCoordinates. Time must not go back."""

Integrator = Callable[[Any, float], Any]
"""Takes an orbit and a span of time, and gives the ephemeris over that span."""

Warn = Callable[[float, str], None]
"""Takes the time from which a warning holds, and its text."""

ARC = 1200.0  # seconds integrated in one call, during which a signal has to wait
WORST_MISS = 1000.0  # metres by which an arc may miss an ephemeris's next state without a warning


def sgp4(models: OrekitModels, elements: ElementSet) -> Propagator:
    """A propagator of an element set. It gives states in TEME, and the others here in GCRF."""
    if cos(elements.inclination) == -1:
        return _mirrored(models, elements)
    tle = orekit("propagation.analytical.tle.TLE")(
        *(0, "U", 2000, 1, "A", 0, 0),  # labels that SGP4 does not use
        absolute_date(elements.epoch, models.context),
        elements.mean_motion,
        *(0.0, 0.0),  # its derivatives
        elements.eccentricity,
        elements.inclination,
        elements.argp,
        elements.raan,
        elements.mean_anomaly,
        0,  # the revolution number
        elements.bstar,
        models.utc,
    )
    teme = models.frame("TEME")
    propagators = orekit("propagation.analytical.tle.TLEPropagator")
    propagator = propagators.selectExtrapolator(tle, _aligned_with(teme), 1.0, teme)
    return lambda t, date: propagator.getPVCoordinates(date)


def _mirrored(models: OrekitModels, elements: ElementSet) -> Propagator:
    """SGP4 at 180 degrees, where Orekit divides by zero, as the mirror image of that at 0."""
    prograde = sgp4(models, replace(elements, inclination=0.0, raan=-elements.raan % tau))
    coordinates = orekit("utils.PVCoordinates")

    def mirror(vector: Any) -> Any:
        return vector3d(vector.getX(), -vector.getY(), vector.getZ())

    def state_at(t: float, date: Any) -> Any:
        state = prograde(t, date)
        return coordinates(mirror(state.getPosition()), mirror(state.getVelocity()))

    return state_at


def integrated(models: OrekitModels, start: Point, forces: list[Force], mass: float) -> Propagator:
    """A propagator from one state, under a point-mass Earth and any further forces."""
    if forces:
        return _in_arcs(models, start, _integrator(models, forces, mass))
    keplerian = orekit("propagation.analytical.KeplerianPropagator")
    propagator = keplerian(_orbit(models, start), _aligned_with(models.gcrf))
    return lambda t, date: propagator.propagateOrbit(date).getPVCoordinates()


def along_ephemeris(models: OrekitModels, points: list[Point], warn: Warn) -> Propagator:
    """A propagator that integrates from each state under gravity, and bends onto the next.

    Unlike a polynomial through the states, this also holds when they are an hour apart.
    """
    integrate = _integrator(models, ("harmonics", "sun", "moon"), 1.0)
    times = [point.t for point in points]
    coordinates = orekit("utils.PVCoordinates")
    tolerated = WORST_MISS

    @lru_cache(maxsize=1)
    def arc(index: int) -> tuple[Any, Any]:
        nonlocal tolerated
        span = times[index + 1] - times[index]
        ephemeris = integrate(_orbit(models, points[index]), span + 0.001)
        reached = _state_on(ephemeris, models.date(times[index + 1]))
        miss = coordinates(reached, _orbit(models, points[index + 1]).getPVCoordinates())
        distance = miss.getPosition().getNorm()
        if distance > tolerated:
            tolerated = 2 * distance  # so that one cause does not warn at every state
            warn(times[index], describe_miss(distance, times[index], times[index + 1]))
        return ephemeris, miss

    @cache
    def beyond() -> Propagator:
        return _in_arcs(models, points[-1], integrate)

    def state_at(t: float, date: Any) -> Any:
        if t < times[0]:
            return state_at(times[0], models.date(times[0]))
        if t >= times[-1]:  # the interpolation looks a little past the end of a run
            return beyond()(t, date)
        index = bisect_right(times, t) - 1
        ephemeris, miss = arc(index)
        span = times[index + 1] - times[index]
        s = (t - times[index]) / span
        dr = miss.getPosition()
        dv = miss.getVelocity()
        correction = coordinates(  # Hermite's cubic, from zero to the miss
            vector3d(s * s * (3 - 2 * s), dr, s * s * (s - 1) * span, dv),
            vector3d(6 * s * (1 - s) / span, dr, s * (3 * s - 2), dv),
        )
        return coordinates(1.0, _state_on(ephemeris, date), 1.0, correction)

    return state_at


def _in_arcs(models: OrekitModels, start: Point, integrate: Integrator) -> Propagator:
    """Integrate in arcs of a fixed length, so that the orbit does not depend on the step."""
    arc = integrate(_orbit(models, start), ARC)
    arcs = 1

    def state_at(t: float, date: Any) -> Any:
        nonlocal arc, arcs
        while t > start.t + arcs * ARC:
            arc = integrate(arc.propagate(arc.getMaxDate()).getOrbit(), ARC)
            arcs += 1
        state = _state_on(arc, date)
        if state.getPosition().getNorm() < LOWEST_RADIUS:
            raise ValueError(f"the orbit has decayed by t = {t:.0f} s")
        return state

    return state_at


def _state_on(ephemeris: Any, date: Any) -> Any:
    return ephemeris.propagateOrbit(date).getPVCoordinates()


def _aligned_with(frame: Any) -> Any:
    return orekit("attitudes.FrameAlignedProvider")(frame)


def _orbit(models: OrekitModels, point: Point) -> Any:
    date = models.date(point.t)
    coordinates = orekit("utils.PVCoordinates")
    given = coordinates(vector3d(*point.position), vector3d(*point.velocity))
    to_gcrf = models.frame(point.frame).getTransformTo(models.gcrf, date)
    state = to_gcrf.transformPVCoordinates(given)
    plain = coordinates(state.getPosition(), state.getVelocity())
    return orekit("orbits.CartesianOrbit")(plain, models.gcrf, date, EARTH_MU)


def _integrator(models: OrekitModels, forces: Iterable[Force], mass: float) -> Integrator:
    force_models = [models.force(name) for name in dict.fromkeys(forces)]
    dormand_prince = java("org.hipparchus.ode.nonstiff.DormandPrince853Integrator")
    numerical = orekit("propagation.numerical.NumericalPropagator")

    def integrate(orbit: Any, span: float) -> Any:
        if models.is_cancelled:
            raise CancelledError
        propagator = numerical(dormand_prince(1e-6, 120.0, 1e-7, 1e-12), _aligned_with(models.gcrf))
        propagator.setOrbitType(orekit("orbits.OrbitType").CARTESIAN)
        for model in force_models:
            propagator.addForceModel(model)
        propagator.setInitialState(orekit("propagation.SpacecraftState")(orbit).withMass(mass))
        generator = propagator.getEphemerisGenerator()
        propagator.propagate(orbit.getDate().shiftedBy(span))
        return generator.getGeneratedEphemeris()

    return integrate
