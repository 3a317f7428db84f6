"""Basilisk holds nadir on four wheels at a step of 0.25 s, all recorded. Prints steps a second.

Usage: basilisk_loop.py STEPS
"""

import sys
import time

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, hillPoint, mrpFeedback, rwMotorTorque
from Basilisk.simulation import (
    GravityGradientEffector,
    magneticFieldCenteredDipole,
    magnetometer,
    reactionWheelStateEffector,
    simpleNav,
    spacecraft,
)
from Basilisk.utilities import (
    SimulationBaseClass,
    simIncludeGravBody,
    simIncludeRW,
    simSetPlanetEnvironment,
)

STEP, steps = 250_000_000, int(sys.argv[1])
INERTIA = np.diag([8.0, 10, 7])

simulation = SimulationBaseClass.SimBaseClass()
simulation.CreateNewProcess("p").addTask(simulation.CreateNewTask("t", STEP))
craft = spacecraft.Spacecraft()
craft.hub.mHub, craft.hub.IHubPntBc_B = 70.0, INERTIA.tolist()
craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = [7e6, 0, 0], [0, -1e3, 7.5e3]
bodies = simIncludeGravBody.gravBodyFactory()
earth = bodies.createEarth()
earth.isCentralBody = True
bodies.addBodiesTo(craft)
gradient = GravityGradientEffector.GravityGradientEffector()
gradient.addPlanetName(earth.planetName)
craft.addDynamicEffector(gradient)

factory, wheels = simIncludeRW.rwFactory(), reactionWheelStateEffector.ReactionWheelStateEffector()
for axis in np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1]]) / np.sqrt(2):
    factory.create("custom", axis, Js=0.002, u_max=0.02)
factory.addToSpacecraft("wheels", wheels, craft)
layout = factory.getConfigMessage()

field = magneticFieldCenteredDipole.MagneticFieldCenteredDipole()
sensor = magnetometer.Magnetometer()
simSetPlanetEnvironment.centeredDipoleMagField(field, "earth")
field.addSpacecraftToModel(craft.scStateOutMsg)
sensor.senNoiseStd = [3e-8] * 3
sensor.stateInMsg.subscribeTo(craft.scStateOutMsg)
sensor.magInMsg.subscribeTo(field.envOutMsgs[0])

navigation = simpleNav.SimpleNav()
guidance = hillPoint.hillPoint()
error = attTrackingError.attTrackingError()
navigation.scStateInMsg.subscribeTo(craft.scStateOutMsg)
guidance.transNavInMsg.subscribeTo(navigation.transOutMsg)
error.attRefInMsg.subscribeTo(guidance.attRefOutMsg)
error.attNavInMsg.subscribeTo(navigation.attOutMsg)

vehicle = messaging.VehicleConfigMsg().write(
    messaging.VehicleConfigMsgPayload(ISCPntB_B=INERTIA.ravel().tolist())
)
feedback, allocation = mrpFeedback.mrpFeedback(), rwMotorTorque.rwMotorTorque()
feedback.K, feedback.P, feedback.Ki = 0.1, 1.0, -1
feedback.guidInMsg.subscribeTo(error.attGuidOutMsg)
feedback.vehConfigInMsg.subscribeTo(vehicle)
feedback.rwParamsInMsg.subscribeTo(layout)
feedback.rwSpeedsInMsg.subscribeTo(wheels.rwSpeedOutMsg)
allocation.controlAxes_B = np.eye(3).ravel().tolist()
allocation.vehControlInMsg.subscribeTo(feedback.cmdTorqueOutMsg)
allocation.rwParamsInMsg.subscribeTo(layout)
wheels.rwMotorCmdInMsg.subscribeTo(allocation.rwMotorTorqueOutMsg)

recorded = [
    error.attGuidOutMsg,
    craft.scStateOutMsg,
    gradient.gravityGradientOutMsg,
    field.envOutMsgs[0],
]
recorded += [sensor.tamDataOutMsg, wheels.rwSpeedOutMsg, guidance.attRefOutMsg]
logs = [m.recorder() for m in (*recorded, feedback.cmdTorqueOutMsg, allocation.rwMotorTorqueOutMsg)]
for model in (
    wheels,
    craft,
    gradient,
    field,
    sensor,
    navigation,
    guidance,
    error,
    feedback,
    allocation,
    *logs,
):
    simulation.AddModelToTask("t", model)

simulation.InitializeSimulation()
simulation.ConfigureStopTime(steps * STEP)
start = time.perf_counter()
simulation.ExecuteSimulation()
seconds = time.perf_counter() - start
assert 4 * np.linalg.norm(logs[0].sigma_BR[-1]) < 1e-3
print(steps / seconds)
