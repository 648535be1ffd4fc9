"""A finished week: sessions, their cases and start times, and how good the plan is proven to be."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from planner.model import schedule
from planner.model.cases import Case
from planner.model.schedule import Schedule
from planner.model.scores import Objective, Scores
from planner.rules.limits import Limits
from planner.timetable.build import standing_after
from planner.timetable.handover import Earlier, Reference
from planner.timetable.week import Assignment, Occupancy, Week
from planner.week.options import Options
from planner.week.planned import PlannedSession as PlannedSession
from planner.week.waiting import Guards, LeftWaiting, left_waiting

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "time-limit", "heuristic"]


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
    scores: Scores = field(repr=False, compare=False)
    notes: tuple[str, ...] = ()
    #: What else than the week's rules may have kept a case out.
    guards: Guards = field(default=Guards(), repr=False, compare=False)
    #: By (kind, name), the solver's estimate of the value that a surgeon, equipment or ward costs.
    costs: Mapping[tuple[str, str], float] = field(default_factory=dict, repr=False, compare=False)
    seconds: float = 0
    cpu_seconds: float = 0

    @property
    def week(self) -> dt.date:
        """The Monday of the week planned."""
        return self.rules.monday

    @property
    def policy(self) -> str:
        """The code of the policy that ran, such as "F_E"."""
        return self.rules.policy.code

    @property
    def objective(self) -> Objective:
        """The objective by which `value` is counted."""
        return self.scores.objective

    @property
    def assignment(self) -> Assignment:
        return {planned.session: planned.cases for planned in self.sessions}

    @property
    def booked(self) -> Earlier:
        """Each session's case ids, to give as `replan`. The replan inherits this plan's options."""
        return Earlier.of(
            {own.session: [case.case_id for case in own.cases] for own in self.sessions},
            starts={b.case.case_id: b.start for own in self.sessions for b in own.bookings},
            options=self.options.model_dump(exclude_none=True),
            earlier_stays=self.rules.earlier_stays,
        )

    @property
    def stays(self) -> Occupancy:
        """This plan's patients in each ward, by the date on which the night begins."""
        theatre, sessions = self.rules.theatre, self.sessions if self.rules.theatre.wards else ()
        return Counter(n for s in sessions for c in s.cases for n in theatre.nights(c, s.date))

    @property
    def schedule(self) -> Schedule:
        """The master schedule, which leaves out the calendar's extra sessions."""
        return frozenset(s.session for s in self.sessions if s.session not in self.rules.granted)

    @property
    def next_reference(self) -> Reference:
        """What to give as `reference` for next week.

        It is this week's schedule as if the calendar were empty, and carries the beds still taken.
        """
        standing = standing_after(self.rules, self.schedule)
        return Reference.of(standing, self.week, self.rules.earlier_stays, self.stays)

    @property
    def distance(self) -> int:
        """Half-days of the reference that do not keep their discipline."""
        return schedule.distance(self.rules.inherited.reference or frozenset(), self.schedule)

    def bookable(self, cases: Sequence[Case]) -> list[Case]:
        """Those of the cases that no rule keeps from every session that the week could hold."""
        limits, week, shut_out = Limits(self.rules), self.rules, set[Case]()
        restricted = limits.restricted(cases)
        for code in {case.discipline for case in restricted}:
            queue = (case for case in restricted if case.discipline == code)
            shut_out |= limits.shut_out(queue, week.possible_sessions(code))
        return [case for case in cases if case not in shut_out] if shut_out else list(cases)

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
        """Each case that is not booked as `(case, reason, overdue)`, earliest due date first.

        `reason` is a word or two, such as "too long", and its `detail` says it in full. `overdue`
        means due before the next week starts, so that the case will be late.
        """
        return left_waiting(self.rules, self.scores, self.assignment, self.waiting, self.guards)
