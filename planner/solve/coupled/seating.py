"""Fill a given schedule by the search, with its pins, its promises and a replan's places."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from planner.model.schedule import Schedule, Session
from planner.rules.limits import Limits
from planner.rules.tally import Tally
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Filling
from planner.solve.search.filling import Search
from planner.solve.search.kernel import Ints
from planner.solve.search.options import Gap, ints
from planner.timetable.week import Week


class Seated(NamedTuple):
    """A plan that keeps every limit. Of two, the greater is the better."""

    keeps_promises: bool
    staying: int
    points: int
    filling: Filling

    def better(self, other: "Seated") -> "Seated":
        return other if other[:3] > self[:3] else self


class Seating:
    """`places` are the sessions of an earlier plan, in which as many as possible are to stay."""

    def __init__(
        self, week: Week, demands: Sequence[Demand], places: Mapping[str, Session]
    ) -> None:
        self.week, self.demands, self.places, self.limits = week, demands, places, Limits(week)
        self._pinned = {s: demand.pinned[s] for demand in demands for s in demand.pinned}
        # Ranks order each discipline's queue, and scores order the disciplines' queues together.
        items = [item for demand in demands for item in demand.items]
        items.sort(key=lambda item: -item.points / item.slots)
        self._items = {item.case.case_id: item for item in items}
        self._items |= {i.case.case_id: i for pinned in self._pinned.values() for i in pinned}
        self._promised = {i.case.case_id for i in items if week.is_promised(i.case)}
        self._promised |= {i.case.case_id for pinned in self._pinned.values() for i in pinned}
        self._cases = [item.case for item in items]
        self._points = ints([item.points for item in items])
        # A promise outweighs all who stay, and each of those has one claim.
        self._claims = (len(places) + 1) * ints([c.case_id in self._promised for c in self._cases])
        self._homes = [places.get(case.case_id) for case in self._cases]
        #: Whether the clock has taken work from any search.
        self.hurried = False
        self.could_stay = len(self._homes) - self._homes.count(None)

    def filled(
        self,
        schedule: Schedule,
        budget: Budget,
        work: float | None = None,
        start: Filling | None = None,
        prices: Mapping[int, float] | None = None,
    ) -> Seated:
        """With no `work` it is first fit, after the cases of `start`."""
        week, codes = self.week, {demand.discipline for demand in self.demands}
        held = (s for s in {*schedule, *week.granted} if s.discipline in codes)
        sessions = [week.open(session) for session in sorted(held, key=week.in_order)]
        tally, gaps = Tally(self.limits), []
        for session in sessions:
            for item in self._pinned.get(session.undated, ()):
                (tally.put if session.is_past else tally.place)(item.case, session)
            if not session.is_past:
                used = sum(map(week.theatre.slots, tally.cases[session]))
                gaps.append(Gap(session, session.capacity - used))
        numbers: dict[Session | None, int] = {g.session.undated: n for n, g in enumerate(gaps)}
        homes = ints([numbers.get(home, -1) for home in self._homes])

        def rating(case: Ints, gap: Ints) -> tuple[Ints, Ints]:
            return self._claims[case] + (homes[case] == gap), self._points[case]

        search = Search(tally, self._cases, gaps, rating)
        if start:
            search.start_from({i.case: week.open(s) for s in start for i in start[s]})
        if work is not None:
            search.anneal(work, budget, prices)
            self.hurried |= search.hurried
        search.book(tally.place)
        filling = {s.undated: [self._items[c.case_id] for c in tally.cases[s]] for s in sessions}
        booked = {item.case.case_id: session for session in filling for item in filling[session]}
        return Seated(
            self._promised <= booked.keys(),
            sum(
                home is not None and booked.get(case.case_id) == home
                for case, home in zip(self._cases, self._homes, strict=True)
            ),
            sum(self._items[case_id].points for case_id in booked),
            filling,
        )
