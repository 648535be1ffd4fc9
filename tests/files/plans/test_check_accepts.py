"""`check` accepts every plan that the planner makes, whatever its features and its format."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest

from planner import NoScheduleError, load_theatre
from planner.files.base.source import Upload
from planner.files.plans.output import writer_for
from planner.files.plans.reader import load_plan
from planner.workflows.check import judge
from planner.workflows.plan import plan_list
from tests.files.exports import read, theatre_from
from tests.files.ward import LIST, THEATRE
from tests.theatres import MONDAY, case, on, random_week

ANY_LIST = read(LIST, theatre_from(THEATRE))
POLICIES = ["F_E", "F_H", "UEE", "UEE", "UHH", "UHE", "REE|1-2", "CEE|1-1", "RHH|1-3"]


def with_resources(chance, made, cases):
    times = [f"{day}{half}" for day in made.days for half in ("", " morning", " afternoon")]
    tables = {
        "surgeons": {
            who: {"available": chance.sample(times, 2), "max_minutes_per_day": 480} for who in "PQR"
        },
        "equipment": {"robot": {"rooms": chance.choice([None, ["1"]])}},
        "wards": {"W": {"beds": chance.randint(1, 3)}},
        "max_surgeons_per_session": chance.choice([None, 1, 2]),
    }
    return load_theatre(made.model_dump() | tables), [
        replace(
            own,
            surgeon=chance.choice([None, *"PQR"]),
            equipment=chance.choice([(), (), ("robot",)]),
            nights=chance.choice([0, 0, 1, 9]),
        )
        for own in cases
    ]


def month(seed):
    """A plan, a replan of it after the list has changed, and the week after."""
    chance = random.Random(seed)
    made, cases = random_week(seed, calendar=True, promises=True)
    cases = [replace(c, pin=replace(c.pin, room=None)) if c.pin and seed % 2 else c for c in cases]
    cases.append(case("x-new", 2, 28, "A"))
    if seed % 3 == 0:
        made, cases = with_resources(chance, made, cases)
    options = {
        "policy": chance.choice(POLICIES),
        "objective": chance.choice(["f1", "f2", "urgent-first"]),
        "order": chance.choice(["most-pressing", "longest-first"]),
        **chance.choice([{}, {}, {"spread": 0.2, "max_overrun_risk": 0.2}]),
    }

    def saved(own, week, given, **plans):
        waiting = replace(ANY_LIST, cases=tuple(own))
        view = plan_list(made, waiting, week, given, **plans)
        name = f"plan.{chance.choice(['json', 'csv', 'xlsx'])}"
        content = writer_for(name)(view)
        plan = load_plan(
            Upload(name, content.encode() if isinstance(content, str) else content), made
        )
        verdict = judge(made, waiting, plan)
        assert (verdict.broken, verdict.plan.value) == ((), view.plan.value), (name, given)
        return plan

    first = saved(cases[:-1], MONDAY, options)
    yield
    with suppress(NoScheduleError):
        saved(cases[1:], MONDAY, {"today": on(chance.randrange(3))}, replan=first)
        yield
    saved([replace(own, must_do=False) for own in cases], on(7), options, reference=first)
    yield


@pytest.mark.parametrize("first_seed", range(0, 120, 20))
def test_check_accepts_the_planners_own_plans(first_seed):
    judged = 0
    for seed in range(first_seed, first_seed + 20):
        with suppress(NoScheduleError):
            for _ in month(seed):
                judged += 1
    assert judged >= 12
