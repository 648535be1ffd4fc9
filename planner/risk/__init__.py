"""Uncertain durations: a session's chance of overrun, and plans that keep it under a limit."""
