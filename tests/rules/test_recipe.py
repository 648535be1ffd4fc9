"""The example of docs/architecture.md, added to the list of rules and to nothing else."""

import re
from pathlib import Path

import pytest

from planner import InputError, NoScheduleError, plan_week
from planner.model.schedule import Session
from planner.rules import every
from planner.rules.checker import broken_rules
from planner.rules.sequencing import timed
from tests.booking.clinic import after, hospital_with, times
from tests.theatres import MONDAY, case, on, theatre

PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"
DAY = theatre(schedule={"1": ["X"]})
CASES = [*(case(f"x{n}", 1, 50 - n, last=True) for n in range(3)), case("xclean", 1, 1)]


@pytest.fixture(autouse=True)
def _with_the_rule(monkeypatch):
    module = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], module)
    monkeypatch.setattr(every, "RULES", [*every.RULES, module["FewInfectious"]])


@pytest.mark.parametrize(
    "options", [{}, {"policy": "F_H"}, {"max_overrun_risk": 0.01, "spread": 1}]
)
def test_a_plan_obeys_it_and_gives_it_as_the_reason(options):
    roomy = theatre(
        schedule={"1": ["X"]}, sessions={"full-day": {"start": "06:00", "minutes": 900}}
    )
    [(waiting, reason, _)] = plan_week(roomy, CASES, MONDAY, **options).left_waiting()
    assert (waiting.case_id, reason) == ("x2", "infection")
    assert "at most 2 infectious" in reason.detail


def test_the_checker_and_a_conflict_name_it():
    week, session = plan_week(DAY, [], MONDAY).rules, Session(0, "1", "full-day", "X")
    [rule] = broken_rules(week, CASES, {session: timed(week.open(session), CASES)})
    assert rule.code == "infectious"
    with pytest.raises(NoScheduleError, match="at most 2 infectious"):
        plan_week(DAY, [case(f"x{n}", 1, 1, last=True, must_do=True) for n in range(3)], MONDAY)


def test_booking_and_a_move_by_hand_obey_it():
    hospital = hospital_with(CASES, 1)
    days = {case_id: times(hospital)[case_id][0] for case_id in ("x0", "x1", "x2")}
    alone = min(days, key=lambda case_id: list(days.values()).count(days[case_id]))
    assert sorted(map(list(days.values()).count, (0, 1))) == [1, 2]
    with pytest.raises(InputError, match="at most 2 infectious"):
        after(hospital, "move", alone, date=on(1 - days[alone]), room="1")
