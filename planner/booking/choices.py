"""Cases and sessions side by side as arrays, in the form that the search is given them."""

from collections.abc import Mapping, Sequence

import numpy as np

from planner.booking.draft import Draft
from planner.booking.hospital import Appointment, DatedSession
from planner.model.cases import Case
from planner.solve.search.filling import Search
from planner.solve.search.kernel import Flags, Ints
from planner.solve.search.options import Gap, Rating, ints


class Choices:
    """A case's *home* is the place that it had, and that it keeps unless something is gained.

    Days are ordinals. The arrays are by case, but for `day`, `week`, `free` and `settled`.
    """

    def __init__(
        self,
        diary: Draft,
        cases: Sequence[Case],
        sessions: Sequence[DatedSession],
        homes: Mapping[str, DatedSession],
    ) -> None:
        self._diary, self.cases, self.sessions = diary, cases, sessions
        numbers = {session: number for number, session in enumerate(sessions)}
        self.home = ints([numbers.get(homes.get(case.case_id), -1) for case in cases])  # type: ignore[arg-type]
        at_home = np.flatnonzero(self.home >= 0).tolist()
        self.homes = {cases[n]: diary.open[sessions[self.home[n]]] for n in at_home}
        self.slots = ints([diary.slots(case) for case in cases])
        self.due = ints([case.due_on.toordinal() for case in cases])
        self.day = ints([session.on.toordinal() for session in sessions])
        self.week = (self.day - diary.mondays[0].toordinal()) // 7
        self.free = ints([diary.free(session) for session in sessions])
        self.settled = np.array([diary.is_settled(session) for session in sessions], bool)
        self._first_day = ints([diary.first_day(case).toordinal() for case in cases])

    def is_open(self, case: Ints, gap: Ints) -> Flags:
        """Whether it is the case's home, or else in a week being booked and with enough notice."""
        is_booked = self.week[gap] < len(self._diary.mondays)
        has_notice = self.day[gap] >= self._first_day[case]
        return np.asarray((is_booked & has_notice) | (self.home[case] == gap))

    def in_usual_room(self, case: Ints, gap: Ints) -> Flags:
        theatre, usual = self._diary.theatre, self._diary.usual_rooms
        numbers = {surgeon: number for number, surgeon in enumerate([None, *theatre.surgeons])}
        table = np.ones((len(numbers), len(self.sessions)), bool)
        for number, session in enumerate(self.sessions):
            if session in usual:
                table[1:, number] = False
                table[[numbers[surgeon] for surgeon in usual[session]], number] = True
        return np.asarray(table[ints([numbers[theatre.surgeon(c)] for c in self.cases])[case], gap])

    def search(self, rating: Rating) -> Search:
        """It starts with everyone at home."""
        diary = self._diary
        gaps = [
            Gap(diary.open[s], int(free)) for s, free in zip(self.sessions, self.free, strict=True)
        ]
        search = Search(diary.tally, self.cases, gaps, rating)
        search.start_from(self.homes)
        return search


def placed(diary: Draft, case: Case, session: DatedSession, was: Appointment | None) -> bool:
    """Book the case in the session, and at the time that it had there if that is still free."""
    if was and was.session == session and diary.place_at(case, was):
        return True
    return diary.place(case, session, retime=True)
