"""Choose a fixed schedule, or extra sessions, for the work that is expected over many weeks."""
