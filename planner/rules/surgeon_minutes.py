"""A surgeon's cases, with their turnover, take no more of a day than is allowed."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.model.schedule import WEEKDAYS
from planner.rules.rule import Limit, Lists, Rule, coming
from planner.timetable.week import OpenSession


class SurgeonMinutes(Rule):
    code, word, reads, resource = "max_minutes_per_day", "surgeon", ("surgeon",), "surgeon"

    def applies(self) -> bool:
        usual = (surgeon.max_minutes_per_day for surgeon in self.theatre.surgeons.values())
        return any(usual) or bool(self.theatre.calendar.minutes)

    def concerns(self, case: Case) -> bool:
        return self.week.may_have_surgeon(case)

    def spends(self, case: Case, session: OpenSession) -> Iterable[Limit]:
        for surgeon in session.surgeons(case):
            if (most := self.theatre.most_minutes(surgeon, session.on)) is not None:
                yield Limit(surgeon, most, session.on)

    def amount(self, case: Case) -> float:
        return case.duration_minutes + self.theatre.turnover_minutes

    def says(self, limit: Limit) -> str:
        name = self.theatre.surgeon_name(limit.subject)
        return f"{name} operates for at most {limit.most:g} minutes on {limit.on}."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        theatre, minutes = self.theatre, defaultdict[tuple[str, dt.date], float](float)
        for session, case in coming(lists):
            for surgeon in session.surgeons(case):
                minutes[surgeon, session.on] += case.duration_minutes + theatre.turnover_minutes
        for (surgeon, on), used in minutes.items():
            most = theatre.most_minutes(surgeon, on)
            if most is not None and used > most + 1e-6:
                name, day = theatre.surgeon_name(surgeon), WEEKDAYS[on.weekday()]
                yield self.breach(f"{name} has {used:g} minutes on {day}, and may have {most}.")
