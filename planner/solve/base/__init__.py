"""What every method shares: its input, its result, its time budget, and the way to SCIP."""
