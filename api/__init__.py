"""The two front doors, command line and web. Neither holds planning logic."""
