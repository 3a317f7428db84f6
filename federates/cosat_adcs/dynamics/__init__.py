"""How the spacecraft turns."""
