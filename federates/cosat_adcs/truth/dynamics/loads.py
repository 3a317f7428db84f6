"""The layout of the table that tells the equations of motion what acts on the body.

It has a row of three numbers for each quantity, and is one array so that it reaches compiled code
at no cost. A smooth input takes three rows: its newest sample, its slope, and the sample's stamp.
"""

# Held over a step, in body axes. ARM leads from the centre of mass to the centre of pressure.
TORQUE, DIPOLE, CONSTANT_TORQUE, RESIDUAL_DIPOLE, ARM = range(5)
# Rho Cd A / 2; the force of sunlight; and 1 if the gravity gradient acts.
STRENGTHS = 5
# Smooth, in GCRF.
POSITION, VELOCITY, FIELD, SUN = 6, 9, 12, 15
ROWS = 18

DISTURBANCES = ("gravity_gradient", "aerodynamic", "solar_pressure", "residual_dipole", "constant")
