"""The checker finds each broken rule of surgeons, equipment and beds, and only that one."""

import datetime as dt
from itertools import repeat

import pytest

from planner import InputError, Pin, plan_week
from planner.model.schedule import Session
from planner.rules.checker import broken_rules
from planner.rules.sequencing import can_be_timed, timed
from planner.timetable.build import week_rules
from planner.timetable.handover import Reference
from planner.week.planned import following
from tests.theatres import MONDAY, case, on, theatre

DAY, NEXT_DOOR = (Session(0, room, "full-day", "X") for room in "12")
MORNING, AFTERNOON = Session(0, "1", "morning", "X"), Session(0, "2", "afternoon", "X")
FRIDAY = Session(4, "1", "full-day", "X")
TABLES = {
    "rooms": ["1", "2"],
    "days": ["Mon", "Fri"],
    "sessions": {
        "morning": {"start": "08:00", "minutes": 240},
        "afternoon": {"start": "13:00", "minutes": 240},
        "full-day": {"start": "08:00", "minutes": 540},
    },
    "surgeons": {
        "any": {"name": "Dr Any", "max_minutes_per_day": 300},
        "am": {"available": ["Mon morning"]},
        "pm": {"available": ["Mon afternoon"]},
    },
    "equipment": {"robot": {"rooms": ["1"]}, "laser": {}},
    "wards": {"W": {"beds": [1, 1, 1, 1, 1, 0, 1]}, "ICU": {"beds": 1}},
    "intensive_care": "ICU",
}


def x(number, hours=1, **more):
    return case(f"x{number}", hours, 1, **more)


def week(reference=None, **settings):
    return week_rules(theatre(**TABLES | settings), MONDAY, "UEE", reference)


def broken(assignment, starts=(), **settings):
    rules, starts = week(**settings), [dt.time(hour) for hour in starts] or repeat(None)
    times = {
        s: following(rules, s, zip(own, starts, strict=False)) for s, own in assignment.items()
    }
    return broken_rules(rules, [c for own in assignment.values() for c in own], times)


ANY, ALSO, AM, PM = (x(n, surgeon=who) for n, who in enumerate(["any", "any", "am", "pm"]))
AWAY = {"calendar": {"away": [{"date": MONDAY, "surgeon": "any"}]}}
LONG_MORNING = {
    "calendar": {"hours": [{"date": MONDAY, "rooms": ["1"], "kind": "morning", "minutes": 360}]}
}
CLOSED_BED = {"calendar": {"beds": [{"date": on(1), "ward": "W", "taken": 1}]}}
LAST_WEEK = {"reference": Reference.of([], on(-7), {}, {("W", MONDAY): 1})}


@pytest.mark.parametrize(
    ("assignment", "settings", "code", "words"),
    [
        ({FRIDAY: [AM]}, {}, "available", "am is away for case x2"),
        ({DAY: [ANY]}, AWAY, "available", "Dr Any is away"),
        ({DAY: [PM]}, {"starts": [12]}, "available", "only there in the afternoon"),
        ({DAY: [AM]}, {"starts": [12]}, "available", "only there in the morning"),
        ({MORNING: [ANY], NEXT_DOOR: [ALSO]}, {}, "surgeon", "in room 1 and 2 on Mon morning"),
        ({MORNING: [ANY], AFTERNOON: [ALSO]}, LONG_MORNING, "surgeon", "on Mon afternoon"),
        ({DAY: [ANY, x(9), ALSO]}, {}, "surgeon", "are not together"),
        ({DAY: [ANY, x(9, 5, surgeon="any")]}, {}, "max_minutes_per_day", "360 minutes on Mon"),
        ({DAY: [AM, ANY]}, {"max_surgeons_per_session": 1}, "max_surgeons_per_session", "has 2"),
        ({NEXT_DOOR: [x(1, equipment=("robot",))]}, {}, "equipment", "cannot go to Room 2"),
        (
            {s: [x(s.room, equipment=("laser",))] for s in (MORNING, NEXT_DOOR)},
            {},
            "units",
            "laser",
        ),
        ({DAY: [x(1, nights=1), x(2, nights=1)]}, {}, "beds", "W gets 2 patient(s)"),
        ({FRIDAY: [x(1, nights=2)]}, {}, "beds", "2027-01-16, and has 0"),
        ({DAY: [x(1, nights_before=2)]}, {}, "beds", "2027-01-09"),
        ({DAY: [x(1, nights=1, icu_nights=1), x(2, icu_nights=1)]}, {}, "beds", "ICU gets 2"),
        ({DAY: [x(1, nights=2)]}, CLOSED_BED, "beds", "2027-01-12, and has 0"),
        ({DAY: [x(1, nights=1)]}, LAST_WEEK, "beds", "2027-01-11, and has 0"),
        ({FRIDAY: [x(1, pin=Pin(MONDAY))]}, {}, "pin", "is promised 2027-01-11"),
    ],
)
def test_one_broken_rule(assignment, settings, code, words):
    [rule] = broken(assignment, **settings)
    assert (rule.code, words in rule) == (code, True), rule


def test_plans_that_keep_the_rules():
    assert broken({MORNING: [ANY], AFTERNOON: [ALSO]}) == []
    assert broken({DAY: [AM, x(9), PM]}, starts=[11, 12, 13]) == []
    assert broken({DAY: [x(1, nights=2, icu_nights=1), x(2, nights=1)]}) == []
    assert broken({FRIDAY: [AM, x(1, nights=9)]}, surgeons={}, wards={}, intensive_care=None) == []


def test_cases_are_timed_in_their_half_and_by_surgeon():
    bookings = timed(week().open(DAY), [PM, ANY, x(9), ALSO, AM])
    starts = [(booking.case.case_id, booking.start.hour) for booking in bookings]
    assert starts == [("x2", 8), ("x0", 9), ("x1", 10), ("x9", 11), ("x3", 13)]


def test_a_half_holds_only_its_own_hours():
    fits = [
        can_be_timed(week().open(DAY), [x(1, n, surgeon=who)])
        for who in ("am", "pm")
        for n in (4, 5)
    ]
    assert fits == [True, False, True, False]


@pytest.mark.parametrize(
    ("more", "setting"),
    [
        ({"surgeon": "nobody"}, "surgeon"),
        ({"equipment": "saw"}, "equipment"),
        ({"nights": 1}, "ward"),
    ],
)
def test_a_case_names_only_what_the_tables_have(more, setting):
    made = theatre(**TABLES | {"intensive_care": None})
    with pytest.raises(InputError) as raised:
        plan_week(made, [x(1, **more)], MONDAY)
    assert [(fault.setting, fault.case_id) for fault in raised.value.faults] == [(setting, "x1")]
