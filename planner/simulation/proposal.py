"""What advice is asked, and what its campaign keeps beside the scenarios that hold the choices."""

import datetime as dt

from planner.settings import Date, Settings, option
from planner.solve.advice.added import Added


class Question(Settings):
    changes: int = option("The most half-days of the schedule that may change.", 4, ge=0, le=10_000)
    clear_by: Date | None = option("Also find the extra sessions that leave nobody overdue then.")


class Clearing(Settings):
    """Extra sessions after which nobody should be overdue on a date.

    `date` is the one `asked` for, or the earliest that can be met, or None if there is none.
    `obstacles` say what stands in the way of the one asked for. `weekly` are the sessions to add to
    every week from `date` on, and `weekly_obstacles` say where those are not enough. `margins` are
    slots of work, by discipline or owner, that earlier attempts showed the forecast to lack.
    """

    asked: dt.date
    date: dt.date | None
    obstacles: tuple[str, ...] = ()
    sessions: tuple[tuple[dt.date, Added], ...] = ()
    weekly: tuple[Added, ...] = ()
    weekly_obstacles: tuple[str, ...] = ()
    #: The half-days that `date` would take with more arrivals. None if rooms could not give them.
    busier_half_days: int | None = None
    margins: dict[str, float] = {}
    attempt: int = 1
    proven: bool = True


class Proposal(Settings):
    """`needed_hours` are a week's, by discipline. `guessed` says that the arrivals are a guess."""

    changes: int
    has_schedule: bool
    needed_hours: dict[str, float]
    guessed: bool
    proven: bool
    clearing: Clearing | None = None
    #: The same by discipline and by the owners on a rota. All other cases are under "".
    needed_by_owner: dict[str, dict[str, float]] = {}
    #: The sessions of told patients that the advised schedule lacks. They stay, as extra ones.
    told_sessions: tuple[tuple[dt.date, Added], ...] = ()
