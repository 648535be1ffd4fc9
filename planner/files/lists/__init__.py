"""Read a waiting list as a hospital exports it."""
