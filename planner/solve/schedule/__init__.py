"""Choose the master schedule: which discipline holds which room, and when."""
