"""The objective urgent-first."""

import datetime as dt
import random
from dataclasses import replace

import pytest

from planner import InputError, plan_week
from tests.theatres import MONDAY, booked, case, on, random_week, theatre

DAY = {"schedule": {"1": ["X"]}}


def ids(plan):
    return sorted(case_id for own in booked(plan).values() for case_id in own)


def test_a_due_urgent_case_goes_before_long_overdue_routine_ones():
    """Under f2 the routine case scores 400 an hour, and the urgent one 85."""
    cases = [case("x-routine", 7, waited=400), case("x-urgent", 1, waited=25, priority="A")]
    paper = plan_week(theatre(**DAY), cases, MONDAY)
    assert ids(paper) == ["x-routine"]
    assert "1 of class A are due by 2027-01-24 and not booked" in paper.notes[0]
    plan = plan_week(theatre(**DAY, objective="urgent-first"), cases, MONDAY)
    assert (ids(plan), plan.status, plan.notes) == (["x-urgent"], "optimal", ())


def test_due_means_by_the_end_of_next_week():
    cases = [case("x-routine", 7, waited=400), case("x-urgent", 7, waited=17, priority="A")]
    later = [cases[0], replace(cases[1], due_on=on(14))]
    plans = (
        plan_week(theatre(**DAY), own, MONDAY, objective="urgent-first") for own in (cases, later)
    )
    assert list(map(ids, plans)) == [["x-urgent"], ["x-routine"]]


def test_the_longest_wait_ranks_just_under_the_most_urgent_class():
    classes = {
        name: {"max_wait_days": days} for name, days in zip("ABC", (30, 60, 90), strict=True)
    }
    made = theatre(**DAY, priorities=classes, longest_wait_days=365, objective="urgent-first")
    long_wait, urgent = case("x-long", 7, waited=352), case("x-a", 7, waited=20, priority="A")
    soon = replace(case("x-b", 7, waited=300), priority="B", due_on=on(-240))
    assert ids(plan_week(made, [long_wait, soon, urgent], MONDAY)) == ["x-a"]
    assert ids(plan_week(made, [long_wait, soon], MONDAY)) == ["x-long"]
    assert ids(plan_week(made, [case("x-long", 7, waited=351), soon], MONDAY)) == ["x-b"]


def rank(own):
    return 0 if own.due_on > on(13) else {"A": 2, "C": 1}[own.priority]


@pytest.mark.parametrize("seed", range(60))
def test_no_due_case_waits_where_dropping_less_urgent_ones_would_fit_it(seed):
    made, _ = random_week(seed)
    made = made.model_copy(
        update={
            "disciplines": dict.fromkeys(made.disciplines, theatre().disciplines["X"]),
            "free_rooms": {},
        }
    )
    chance, codes = random.Random(seed), [code.lower() for code in made.disciplines]
    cases = [
        case(
            f"{chance.choice(codes)}{n}",
            chance.randint(1, 7),
            chance.choice([5, 25, 80, 900]),
            chance.choice("ACC"),
        )
        for n in range(25)
    ]
    plan = plan_week(
        made, cases, MONDAY, policy=chance.choice(["F_E", "UEE"]), objective="urgent-first"
    )
    assert plan.status == "optimal"
    for left in plan.waiting:
        for own in (s for s in plan.sessions if s.session.discipline == left.discipline):
            staying = sum(made.slots(c) for c in own.cases if rank(c) >= rank(left))
            assert not rank(left) or staying + made.slots(left) > own.capacity


def test_too_many_classes_to_rank_exactly_are_refused():
    classes = {str(n): {"max_wait_days": n} for n in range(1, 30)}
    cases = [
        replace(case(f"x{name}-{hours}", hours, 50), priority=name, due_on=MONDAY - dt.timedelta(1))
        for name in classes
        for hours in (1, 7)
    ]
    with pytest.raises(InputError, match="too many to rank exactly"):
        plan_week(theatre(priorities=classes), cases, MONDAY, objective="urgent-first")
