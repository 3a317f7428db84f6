"""The modes, which say which control laws are enabled."""
