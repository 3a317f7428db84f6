"""What a run leaves behind: recording, checks and report."""
