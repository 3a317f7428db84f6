"""The ground segment: imaging plans, passes, telemetry and the viewer."""
