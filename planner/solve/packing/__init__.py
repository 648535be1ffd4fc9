"""Fill one discipline's sessions with its cases, knowing only the sessions' capacities."""
