"""Federates that stand for something else: a program or a board, an FMU, or a file."""
