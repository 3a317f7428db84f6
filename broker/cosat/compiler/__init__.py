"""From a step written in Python to machine code. Only the compiling process imports numba."""
