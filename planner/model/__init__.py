"""What a hospital states: its theatre, calendar, cases and policies. Frozen, and with no solver."""
