"""The stepping loop of one process. Start reading at kernel.py."""
