"""Files and text that cosat writes for its user: a project, a Compose file, a reference."""
