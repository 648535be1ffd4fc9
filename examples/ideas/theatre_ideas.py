"""An objective and a policy for theatre-planner. `pyproject.toml` gives them their names."""


def share_waited(case, monday, theatre):
    """The percentage of its class's longest wait that the case has waited."""
    allowed = theatre.priorities[case.priority].max_wait_days
    return 100 * max(0, (monday - case.entered_on).days) / max(1, allowed)


def longest_queue(theatre, cases, monday, schedule):
    """Empoli's room 4 goes on Friday to whichever has most work for each day that it holds."""

    def queue(discipline):
        minutes = sum(case.duration_minutes for case in cases if case.discipline == discipline)
        return minutes / max(1, sum(row.count(discipline) for row in schedule.values()))

    schedule["4"][theatre.days.index("Fri")] = max(["URO", "GS", "ENT"], key=queue)
    return schedule
