"""A finished week: sessions, their cases and start times, and how good the plan is proven to be."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from planner.model import schedule
from planner.model.cases import Booking, Case
from planner.model.hours import Hours
from planner.model.schedule import Schedule, Session
from planner.model.scores import Objective
from planner.week.build import standing_after
from planner.week.checker import Assignment
from planner.week.options import Options
from planner.week.rules import Week

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "time-limit", "heuristic"]
Reason = Literal["not ready", "too long", "no session", "outscored"]


@dataclass(frozen=True)
class PlannedSession:
    """A session with its cases in operating order. `capacity` and `used` are in slots."""

    session: Session
    date: dt.date
    hours: Hours
    capacity: int
    used: int
    bookings: tuple[Booking, ...]

    @property
    def cases(self) -> tuple[Case, ...]:
        return tuple(booking.case for booking in self.bookings)


class LeftWaiting(NamedTuple):
    """`overdue` means due before the next week starts, so that the case will be late."""

    case: Case
    reason: Reason
    overdue: bool


@dataclass(frozen=True)
class Plan:
    """A week's plan that has passed the rule checker.

    `value` is the sum, over the booked cases, of slots times score. No plan under the same rules is
    worth more than `bound`; heuristic policies have none. `status` is "optimal" only when the two
    are proven equal, and otherwise "heuristic" or "time-limit". `waiting` holds the cases that are
    not booked, `notes` what a reader should know, and `seconds` the time that planning took.
    """

    rules: Week = field(repr=False)
    options: Options = field(repr=False)
    status: Status
    value: float
    bound: float | None
    sessions: tuple[PlannedSession, ...] = field(repr=False)
    waiting: tuple[Case, ...] = field(repr=False)
    notes: tuple[str, ...] = ()
    seconds: float = 0
    cpu_seconds: float = 0

    @property
    def week(self) -> dt.date:
        """The Monday of the week planned."""
        return self.rules.monday

    @property
    def policy(self) -> str:
        """The code of the policy that ran, such as "F_E"."""
        return str(self.rules.policy)

    @property
    def objective(self) -> Objective:
        """The objective by which `value` is counted."""
        return self.options.objective

    @property
    def assignment(self) -> Assignment:
        return {planned.session: planned.cases for planned in self.sessions}

    @property
    def booked(self) -> dict[Session, list[str]]:
        """Each session's case ids: what replanning starts from."""
        return {own.session: [case.case_id for case in own.cases] for own in self.sessions}

    @property
    def schedule(self) -> Schedule:
        """The master schedule, which leaves out the calendar's extra sessions."""
        return frozenset(s.session for s in self.sessions if s.session not in self.rules.extras)

    @property
    def next_reference(self) -> Schedule:
        """The schedule that next week starts from: this one, as if the calendar were empty."""
        return standing_after(self.rules, self.schedule)

    @property
    def distance(self) -> int:
        """Half-days of the reference that do not keep their discipline."""
        return schedule.distance(self.rules.reference or frozenset(), self.schedule)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each booked case, in operating order."""
        import pandas as pd  # Not at the top: it would double the time of `theatre plan`.

        facts = ["case_id", "procedure", "duration_minutes", "priority", "entered_on", "due_on"]
        rows = [
            {"date": own.date, **own.session._asdict(), "start": booking.start}
            | {fact: getattr(booking.case, fact) for fact in facts}
            for own in self.sessions
            for booking in own.bookings
        ]
        frame = pd.DataFrame(rows, columns=["date", "room", "kind", "discipline", "start", *facts])
        return frame.astype(dict.fromkeys(["date", "entered_on", "due_on"], "datetime64[s]"))

    def left_waiting(self) -> Iterator[LeftWaiting]:
        """Why each case that is not booked is not, earliest due date first."""
        week, longest = self.rules, dict[str, int]()
        for planned in self.sessions:
            if planned.date >= week.today:
                code = planned.session.discipline
                longest[code] = max(longest.get(code, 0), planned.capacity)
        hours = [*week.theatre.sessions.values(), *(s.hours for s in self.sessions)]
        longest_of_all = max(map(week.theatre.capacity, hours))
        for case in sorted(self.waiting, key=lambda case: (case.due_on, case.case_id)):
            reason: Reason = "outscored"
            if week.theatre.slots(case) > longest.get(case.discipline, longest_of_all):
                reason = "too long"
            elif not week.is_ready(case):
                reason = "not ready"
            elif case.discipline not in longest:
                reason = "no session"
            yield LeftWaiting(case, reason, case.due_on <= week.date(6))
