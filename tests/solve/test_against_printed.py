"""On seeded random theatres, the fast method and the printed model agree."""

import random
from dataclasses import replace

import pytest

from planner.errors import NoScheduleError
from planner.model.calendar import Calendar, Closure
from planner.model.policy import Policy
from planner.model.schedule import KINDS
from planner.model.scores import Scores
from planner.planning import plan_week
from planner.solve.base.budget import Budget
from planner.solve.base.demand import demands_of
from planner.solve.printed import printed_heuristic_schedule
from planner.solve.schedule import shares
from planner.solve.schedule.candidates import heuristic_schedule
from planner.timetable.build import week_rules
from planner.week.replanning import changes
from tests.theatres import MONDAY, case, on, random_week
from tests.theatres import theatre as small_theatre

POLICIES = ["UEE", "UEE", "F_E", "CEE|1-1", "REE|1-1", "CEE|1-3", "REE|1-2"]


def both(theatre, cases, **options):
    """The fast and the printed plan; None where there is none."""
    plans = []
    for formulation in ("fast", "printed"):
        try:
            plans.append(plan_week(theatre, cases, MONDAY, formulation=formulation, **options))
        except NoScheduleError:
            plans.append(None)
    return plans


def assert_same_optimum(seed, **features):
    theatre, cases = random_week(seed, **features)
    objective = "f1" if seed % 3 else "f2"
    fast, printed = both(theatre, cases, policy=POLICIES[seed % 7], objective=objective)
    assert (fast is None) == (printed is None), seed
    if fast:
        assert (fast.status, printed.status) == ("optimal", "optimal"), seed
        assert fast.value == fast.bound == printed.value, seed
        for planned in fast.sessions:
            left = planned.capacity - planned.used
            own = [c for c in fast.waiting if c.discipline == planned.session.discipline]
            ready = [c for c in own if c.ready_on <= planned.date and not c.pin]
            assert not [c for c in ready if theatre.slots(c) <= left], seed
    return fast is not None


@pytest.mark.parametrize(
    "features",
    [{}, {"calendar": True}, {"promises": True}, {"calendar": True, "promises": True}],
    ids=["ordinary", "calendar", "promises", "both"],
)
def test_same_value_or_both_infeasible(features):
    first = 1000 * len(str(features))
    feasible = [assert_same_optimum(seed, **features) for seed in range(first, first + 70)]
    assert 15 < sum(feasible) < 70


def list_no_shares(monkeypatch):
    """Treat every discipline as if it had too many shares."""
    for limit in ("MOST_LISTED", "MOST_LISTED_ODD", "MOST_GROWN", "MOST_GROWN_ODD"):
        monkeypatch.setattr(shares, limit, 0)


def test_totals_and_annealing_reach_the_same_value(monkeypatch):
    list_no_shares(monkeypatch)
    assert sum(assert_same_optimum(seed, calendar=True, promises=True) for seed in range(70)) > 15


def assert_same_selection(seed):
    theatre, cases = random_week(seed, calendar=seed % 2, promises=False)
    week = week_rules(theatre, MONDAY, Policy.parse(["UHH", "CHH|1-2", "RHH|1-2"][seed % 3]))
    demands = demands_of(week, cases, Scores(theatre, "f1", MONDAY), {})
    fast = heuristic_schedule(week, demands, Budget())
    printed = printed_heuristic_schedule(week, demands, Budget())
    assert (fast.schedule is None, fast.points) == (printed.schedule is None, printed.points), seed
    return fast.points > 0


def test_the_heuristics_integer_program_has_the_printed_optimum():
    assert sum(map(assert_same_selection, range(70))) > 15


def assert_same_replan(seed):
    """Whether anyone lost a place; None if there was nothing to compare."""
    chance = random.Random(seed)
    theatre, cases = random_week(seed)
    try:
        first = plan_week(theatre, cases, MONDAY, policy="UEE")
    except NoScheduleError:
        return None
    earlier = first.booked
    cases = [own for own in cases if chance.random() > 0.15]
    cases = [replace(c, duration_minutes=300) if chance.random() < 0.1 else c for c in cases]
    cases.append(case("x-urgent", chance.randint(1, 3), 0, must_do=chance.random() < 0.6))
    if chance.random() < 0.5:
        closure = Closure(date=on(0), rooms=("1",), kind=chance.choice(KINDS))
        theatre = theatre.model_copy(update={"calendar": Calendar(closed=(closure,))})
    plans = both(theatre, cases, replan=earlier)
    assert (plans[0] is None) == (plans[1] is None), seed
    if plans[0] is None:
        return None
    lost = [sum(c.what in ("moved", "postponed") for c in changes(earlier, p)) for p in plans]
    assert lost[0] == lost[1], seed
    assert plans[0].value == plans[0].bound == plans[1].value, seed
    return lost[0] > 0


def test_replanning_keeps_as_many_and_gains_as_much():
    outcomes = list(map(assert_same_replan, range(80)))
    assert outcomes.count(True) > 5
    assert outcomes.count(False) > 5


def test_replanning_shortened_sessions_refills_them_as_well():
    """Every full day loses an hour or two, so that as a rule one patient has to leave each."""
    sessions = {"full-day": {"start": "08:00", "minutes": 780}}
    grid = {"1": ["X"], "2": ["X"], "3": ["X"]}
    for seed in range(30):
        chance = random.Random(seed)
        cases = [case(f"x{n}", chance.randint(2, 7), chance.randint(1, 99)) for n in range(16)]
        settings = {"rooms": list(grid), "sessions": sessions, "schedule": grid}
        earlier = plan_week(small_theatre(**settings), cases, MONDAY).booked
        short = {"date": MONDAY, "kind": "full-day", "minutes": chance.choice([660, 720])}
        fast, printed = both(
            small_theatre(**settings, calendar={"hours": [short]}), cases, replan=earlier
        )
        assert fast.booked != earlier, seed
        assert fast.value == fast.bound == printed.value, seed
