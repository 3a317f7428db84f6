"""Hosting federates, in this process or in others."""
