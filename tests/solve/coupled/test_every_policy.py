"""Random weeks with calendars and pins, under every policy, against two other exact methods."""

import random
from dataclasses import replace

import pytest

from planner.errors import InputError, NoScheduleError
from planner.model.theatre import Theatre
from planner.planning import plan_week
from planner.solve.coupled import method
from tests.theatres import MONDAY, random_week


def outcome(theatre, cases, **options):
    try:
        plan = plan_week(theatre, cases, MONDAY, **options)
    except (NoScheduleError, InputError):
        return None
    return plan.value, plan.bound


def check(seed, scarce):
    """With plenty of everything the plain week's optimum stands. If scarce, the compact model's."""
    chance = random.Random(seed)
    plain, cases = random_week(seed, calendar=True, promises=True)
    options = {
        "policy": chance.choice(["F_E", "UEE", "REE|1-1", "CEE|1-2"]),
        "objective": chance.choice(["f1", "f2", "urgent-first"] if scarce else ["f1", "f2"]),
    }
    tables = {"equipment": {"arm": {"units": 9}}, "wards": {"W": {"beds": 99}}}
    if scarce:
        tables = {
            "equipment": {"arm": {"rooms": plain.rooms[:2]}},
            "wards": {"W": {"beds": 3}},
            "surgeons": {"P": {"max_minutes_per_day": 360}, "Q": {"available": ["Mon morning"]}},
        }
    made = Theatre.model_validate(plain.model_dump() | tables)
    needing = [
        replace(
            case,
            surgeon=chance.choice([None, None, "P", "P", "Q"]),
            equipment=chance.choice([(), ("arm",)]),
            nights=chance.choice([0, 1, 2]),
            pin=case.pin and replace(case.pin, room=None) if scarce and seed % 2 else case.pin,
        )
        for case in cases
    ]
    best = outcome(made if scarce else plain, needing, formulation="printed", **options)
    found = outcome(made, needing, **options)
    assert (found is None) == (best is None), seed
    if found:
        assert found[0] <= best[0] == best[1] <= found[1], seed
    return found and found[0] == best[0]


@pytest.mark.parametrize("scarce", [False, True])
def test_column_generation_brackets_the_optimum(scarce, monkeypatch):
    monkeypatch.setattr(method, "_SMALL", 0)
    assert [check(seed, scarce) for seed in range(60)].count(True) > 20
