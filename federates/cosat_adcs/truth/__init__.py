"""The world and the hardware, as they really are."""
