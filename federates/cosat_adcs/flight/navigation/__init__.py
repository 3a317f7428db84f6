"""What the flight computer believes about its orbit, the Sun and the field."""
