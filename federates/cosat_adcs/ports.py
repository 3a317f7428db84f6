"""The ports of the shipped models, for a model of your own to connect to theirs."""

from cosat_adcs.core.ports import ATTITUDE as ATTITUDE
from cosat_adcs.core.ports import DENSITY as DENSITY
from cosat_adcs.core.ports import DIPOLE as DIPOLE
from cosat_adcs.core.ports import FIELD as FIELD
from cosat_adcs.core.ports import ILLUMINATION as ILLUMINATION
from cosat_adcs.core.ports import MEASURED_FIELD as MEASURED_FIELD
from cosat_adcs.core.ports import MEASURED_NADIR as MEASURED_NADIR
from cosat_adcs.core.ports import MEASURED_SUN as MEASURED_SUN
from cosat_adcs.core.ports import MOON as MOON
from cosat_adcs.core.ports import POSITION as POSITION
from cosat_adcs.core.ports import RATE as RATE
from cosat_adcs.core.ports import SUN as SUN
from cosat_adcs.core.ports import SUN_DISTANCE as SUN_DISTANCE
from cosat_adcs.core.ports import TORQUE as TORQUE
from cosat_adcs.core.ports import VELOCITY as VELOCITY
from cosat_adcs.core.ports import vector_port as vector_port
