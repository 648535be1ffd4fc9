"""The search by itself, on any dated sessions and around the bookings that must stay."""

from planner.rules.limits import Limits
from planner.rules.tally import Tally
from planner.solve.base.budget import Budget
from planner.solve.search.filling import Search
from planner.solve.search.options import Gap, ints
from planner.timetable.build import week_rules
from tests.theatres import case, on, theatre

ONE_BED = theatre(schedule={"1": ["X"]}, wards={"W": {"beds": 1}})


def filled(cases, work, staying=(), claims=()):
    """The ids in each of three Mondays' sessions. Those `staying` are in the second."""
    weeks = [week_rules(ONE_BED, on(7 * number), None) for number in range(3)]
    sessions = [week.open(session) for week in weeks for session in week.sessions]
    tally = Tally(Limits(weeks[0]), {sessions[1]: staying})
    gaps = [Gap(s, s.capacity - sum(map(ONE_BED.slots, tally.cases[s]))) for s in sessions]
    points = weeks[0].scores("f2", cases).points
    claimed, worth = ints([c.case_id in claims for c in cases]), ints([points([c]) for c in cases])
    search = Search(tally, cases, gaps, lambda case, gap: (claimed[case], worth[case]))
    if work:
        search.anneal(work, Budget())
    search.book(tally.place)
    return [sorted(c.case_id for c in tally.cases[session]) for session in sessions]


def test_an_early_stay_moves_so_that_a_later_one_has_its_bed():
    """First fit gives the bed to the most pressing case, for all three weeks."""
    cases = [
        case("xlong", 7, 90, nights=20),
        case("x2", 7, 80, nights=1, not_before=on(7), unavailable_from=on(8)),
        case("x3", 7, 70, nights=1, not_before=on(14)),
    ]
    assert filled(cases, work=0) == [["xlong"], [], []]
    assert filled(cases, work=1e5) == [[], ["x2"], ["xlong"]]
    assert filled(cases, work=1e5, claims=["x3"]) == [[], ["x2"], ["x3"]]


def test_a_booking_that_must_stay_keeps_its_time_and_its_bed():
    cases = [case("x1", 3, 90, nights=8), case("x2", 7, 80), case("x3", 3, 70)]
    staying = [case("xtold", 4, 1, nights=1)]
    first, second, third = filled(cases, 1e5, staying)
    assert (first, "xtold" in second, "x1" in third) == (["x2"], True, True)
    assert "x3" in second + third
