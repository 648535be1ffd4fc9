"""Reading users' lists and settings, and writing plans."""
