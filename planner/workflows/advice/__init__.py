"""Advice on the schedule and the backlog: chosen by a quick forecast, and tested by a campaign."""
