"""What the table and the page say of those left waiting is what the full list says."""

from dataclasses import replace

import pytest

from planner import plan_week
from planner.files.plans.view import PlanView
from tests.benchmarks.hospitals import HOSPITALS
from tests.theatres import MONDAY


@pytest.mark.parametrize("objective", ["f1", "f2", "urgent-first"])
def test_those_of_concern_have_the_reasons_of_the_full_list(objective):
    theatre, cases = replace(HOSPITALS["trust"], cases=3000).week(1)
    least_pressing = max(cases, key=lambda case: case.due_on)
    cases.append(replace(least_pressing, case_id="long", duration_minutes=900))
    plan = plan_week(theatre, cases, MONDAY, policy="F_E", objective=objective)
    full = list(plan.left_waiting())
    expected = [left for left in full if left.overdue or left.reason == "too long"]
    assert 100 < len(expected) < len(full) - 100

    found = PlanView(plan).of_concern
    assert found == expected
    assert [left.reason.detail for left in found] == [left.reason.detail for left in expected]
    overdue = sum(left.overdue for left in full)
    assert PlanView(plan).figures["of them overdue by Sunday"] == f"{overdue:,}"
    assert sum(counts[-1] for counts in PlanView(plan).by_discipline().values()) == overdue
    undated = PlanView(plan, dated=False).of_concern
    assert {(left.reason, left.overdue) for left in undated} == {("too long", False)}
    assert "long" in [left.case.case_id for left in undated]
