"""Who may step, and what it sees. No sockets and no clock."""
