import pytest

from cosat.scenario.models import find_model

RELEASED = {
    "environment": "environment.federate:Environment",
    "dynamics": "dynamics.federate:Dynamics",
    "sun_sensor": "devices.direction_sensors:SunSensor",
    "navigator": "navigation.navigator:Navigator",
    "mode_manager": "control.mode_manager:ModeManager",
    "telemetry": "telemetry.federate:Telemetry",
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_model_is_found_by_the_module_path_that_it_was_released_with(name):
    assert find_model(f"cosat_adcs.{RELEASED[name]}") is find_model(name)
