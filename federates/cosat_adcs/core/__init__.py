"""What all models share: geometry, constants, ports, kinds of parameter and coefficient tables."""
