"""A policy followed week after week: arrivals, scenarios, the weekly step, indicators."""
