"""The heuristics of section 3.5 on examples worked out by hand."""

from planner.model.policy import Policy
from planner.model.scores import Scores
from planner.planning import plan_week
from planner.solve.base.demand import demands_of
from planner.solve.schedule.candidates import candidates_of, clashes
from planner.timetable.build import week_rules
from tests.theatres import MONDAY, booked, case, theatre

# Worth 150, 120, 60, 40 and 10.
QUEUE = [
    case("x1", 3, 50),
    case("x2", 3, 40),
    case("x3", 2, 30),
    case("x4", 2, 20),
    case("x5", 1, 10),
]


def test_first_fit_takes_cases_by_score_and_sessions_by_date():
    """x1 leaves an hour of Monday's four, x2 fills Tuesday's three, and only x5 still fits."""
    made = theatre(days=["Mon", "Tue"], schedule={"1": ["X/-", "-/X"]})
    found = plan_week(made, QUEUE, MONDAY, policy="F_H")
    assert booked(found) == {"Mon 1 morning X": ["x1", "x5"], "Tue 1 afternoon X": ["x2"]}
    assert (found.value, found.status, found.bound) == (280, "heuristic", None)


def test_first_fit_can_miss_the_optimum():
    """Three hours at 10 block two cases of two hours at 9: 30 against 36."""
    made, cases = (
        theatre(schedule={"1": ["X/-"]}),
        [case("x1", 3, 10), case("x2", 2, 9), case("x3", 2, 9)],
    )
    assert [plan_week(made, cases, MONDAY, policy=p).value for p in ("F_H", "F_E")] == [30, 36]


def test_candidates_and_their_clashes():
    """Three half-days make a morning, an afternoon and a morning, and then one full day."""
    made = theatre(days=["Mon", "Tue"], disciplines={"X": {"max_half_days": 3}})
    week = week_rules(made, MONDAY, Policy.parse("UHH"))
    [demand] = demands_of(week, QUEUE, Scores(made, "f1", MONDAY), {})
    found = candidates_of(week, demand)
    assert [(c.kind, [item.case.case_id for item in c.items], c.points) for c in found] == [
        ("morning", ["x1", "x5"], 160),
        ("afternoon", ["x2"], 120),
        ("morning", ["x3", "x4"], 100),
        ("full-day", ["x1", "x2", "x5"], 280),
    ]
    assert clashes(found) == [(0, 3), (1, 3)]


def test_the_heuristic_schedule_and_the_hybrid():
    """X's candidates are a morning of 30, an afternoon of 18 and a day of 66 (x1, x2, x3).

    Y's are a morning and a day of 44. X's day beats Y's morning with X's afternoon, 62.
    The optimum, 74, gives that afternoon to x1, which first fit put in the morning.
    """
    cases = [case("x1", 3, 10), case("x2", 2, 9), case("x3", 2, 9), case("y1", 4, 11)]
    values = {p: plan_week(theatre(), cases, MONDAY, policy=p) for p in ("UHH", "UHE", "UEE")}
    assert booked(values["UHH"]) == {"Mon 1 full-day X": ["x1", "x2", "x3"]}
    assert [plan.value for plan in values.values()] == [66, 66, 74]
    assert [plan.status for plan in values.values()] == ["heuristic", "heuristic", "optimal"]


def test_the_constrained_heuristic_keeps_a_session_with_no_candidate():
    made = theatre(schedule={"1": ["Y"]})
    found = plan_week(made, QUEUE, MONDAY, policy="CHH|1-1")
    assert booked(found) == {"Mon 1 morning X": ["x1", "x5"], "Mon 1 afternoon Y": []}


def test_a_heuristic_never_drops_a_case_that_must_be_done():
    cases = [*QUEUE, case("y1", 5, 0, must_do=True)]
    found = plan_week(theatre(), cases, MONDAY, policy="UHH")
    assert booked(found) == {"Mon 1 full-day Y": ["y1"]}
    assert "exact method" in found.notes[0]
