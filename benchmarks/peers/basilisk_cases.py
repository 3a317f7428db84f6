"""Fly open-loop cases in Basilisk: JSON in, attitudes out. It needs the peers' environment."""

import json
import sys

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import GravityGradientEffector, reactionWheelStateEffector, spacecraft
from Basilisk.utilities import (
    RigidBodyKinematics,
    SimulationBaseClass,
    simIncludeGravBody,
    simIncludeRW,
)

SECOND = 10**9


def fly(case):
    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("p").addTask(
        simulation.CreateNewTask("t", round(case["step"] * SECOND))
    )
    craft = spacecraft.Spacecraft()
    craft.hub.mHub, craft.hub.IHubPntBc_B = 50.0, case["inertia"]
    craft.hub.omega_BN_BInit = case["rate"]
    craft.hub.sigma_BNInit = RigidBodyKinematics.EP2MRP(case["attitude"])
    simulation.AddModelToTask("t", craft, 1)

    if "state" in case:
        bodies = simIncludeGravBody.gravBodyFactory()
        earth = bodies.createEarth()
        earth.isCentralBody, earth.mu = True, 3.986004415e14
        bodies.addBodiesTo(craft)
        craft.hub.r_CN_NInit = case["state"]["position"]
        craft.hub.v_CN_NInit = case["state"]["velocity"]
        gradient = GravityGradientEffector.GravityGradientEffector()
        gradient.addPlanetName(earth.planetName)
        craft.addDynamicEffector(gradient)
        simulation.AddModelToTask("t", gradient)

    command, payload = messaging.ArrayMotorTorqueMsg(), messaging.ArrayMotorTorqueMsgPayload()
    if wheels := case.get("wheels"):
        factory, rotor = simIncludeRW.rwFactory(), wheels["rotor_inertia"]
        for axis, momentum in zip(wheels["axes"], wheels["momentum"], strict=True):
            rpm = momentum / rotor * 30 / np.pi
            factory.create("custom", axis, Omega=rpm, Js=rotor, useMaxTorque=False)
        cluster = reactionWheelStateEffector.ReactionWheelStateEffector()
        factory.addToSpacecraft("wheels", cluster, craft)
        cluster.rwMotorCmdInMsg.subscribeTo(command)
        simulation.AddModelToTask("t", cluster, 2)

    log = craft.scStateOutMsg.recorder(10 * SECOND)
    simulation.AddModelToTask("t", log)
    command.write(payload)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(0)
    simulation.ExecuteSimulation()
    for index, torques in enumerate(case["torques"]):  # each is held for 100 s
        payload.motorTorque = torques
        command.write(payload)
        simulation.ConfigureStopTime(100 * (index + 1) * SECOND)
        simulation.ExecuteSimulation()
    return [RigidBodyKinematics.MRP2EP(sigma).tolist() for sigma in log.sigma_BN]


json.dump([fly(case) for case in json.load(sys.stdin)], sys.stdout)
