"""Small theatres and cases for tests, by hand and at random."""

import csv
import datetime as dt
import random
from pathlib import Path

from planner.files.lists.waiting_list import load_list
from planner.files.theatre import load_theatre
from planner.model.cases import Case, Pin
from planner.model.schedule import HALVES, KINDS, WEEKDAYS
from planner.model.theatre import Theatre

MONDAY = dt.date(2027, 1, 11)
WEEKS = Path(__file__).parent / "weeks"


def on(day):
    return MONDAY + dt.timedelta(days=day)


def hours(morning=4, afternoon=3, full_day=7):
    """Sessions of so many one-hour slots."""
    return {
        "morning": {"start": "08:00", "minutes": 60 * morning},
        "afternoon": {"start": "15:00", "minutes": 60 * afternoon},
        "full-day": {"start": "08:00", "minutes": 60 * full_day},
    }


def theatre(**settings):
    """One room on Monday: a morning of 4 hours, an afternoon of 3 or a full day of 7."""
    return Theatre.model_validate(
        {
            "slot_minutes": 60,
            "days": ["Mon"],
            "rooms": ["1"],
            "sessions": hours(),
            "priorities": {
                "A": {"max_wait_days": 30, "weight": 5},
                "C": {"max_wait_days": 90, "weight": 1},
            },
            "disciplines": {"X": {}, "Y": {}},
            **settings,
        }
    )


def case(case_id, hours, waited, priority="C", **more):
    """The id's first letter is the discipline. In class C, both scores are the days waited."""
    entered = on(-waited)
    due = entered + dt.timedelta(days={"A": 30, "C": 90}[priority])
    return Case(case_id, case_id[0].upper(), 60 * hours, priority, entered, due, **more)


def many(letter, count, hours, waited):
    return [case(f"{letter}{number}", hours, waited) for number in range(count)]


def booked(plan):
    """{"Mon 1 morning X": ["x1", ...]} for every session."""
    return {
        f"{WEEKDAYS[day]} {room} {kind} {code}": [own.case_id for own in cases]
        for (day, room, kind, code), cases in plan.assignment.items()
    }


def known_optima():
    """The 60 synthetic Empoli weeks with proven optima: list, policy, objective, optimum."""
    with (WEEKS / "optima.csv").open() as file:
        return [(*row[:3], int(row[3])) for row in list(csv.reader(file))[1:]]


def empoli_week(name):
    empoli = load_theatre()
    return empoli, load_list(WEEKS / name, empoli).cases


def random_week(seed, *, calendar=False, promises=False):
    """A theatre and a list small enough for the printed model, using every rule at times."""
    chance = random.Random(seed)

    def sometimes(share=0.2):
        return chance.random() < share

    rooms = list("123")[: chance.randint(1, 3)]
    days = list(WEEKDAYS[: chance.randint(1, 3 if len(rooms) < 3 else 2)])
    codes = list("XYZ")[: chance.randint(1, 3)]
    morning, afternoon = chance.randint(2, 7), chance.randint(2, 7)
    sessions = hours(morning, afternoon, max(2, morning + afternoon + chance.randint(-3, 3)))
    disciplines = {code: {} for code in codes}
    for rules in disciplines.values():
        if sometimes(0.6):
            rules["max_parallel"] = chance.randint(1, 2)
        if sometimes():
            rules["rooms"] = chance.sample(rooms, chance.randint(1, len(rooms)))
        if sometimes(0.15):
            rules["reserved"] = {chance.choice(HALVES): 1}
        if sometimes():
            rules["min_half_days"] = chance.randint(1, 3)
        if sometimes():
            rules["max_half_days"] = chance.randint(1, 5)

    def cell():
        first, second = chance.sample([*codes, "-"], 2)
        return first if sometimes(0.5) else f"{first}/{second}"

    def dated(**more):
        return {"date": on(chance.randrange(len(days))), "kind": chance.choice(KINDS), **more}

    entries = {
        "closed": dated(rooms=[chance.choice(rooms)] if sometimes(0.8) else None),
        "away": dated(discipline=chance.choice(codes)),
        "hours": dated(rooms=[chance.choice(rooms)], minutes=60 * chance.randint(1, 9)),
        "extra": dated(room=chance.choice(rooms), discipline=chance.choice(codes)),
    }
    weights = chance.choice([(5, 1), (2.5, 0.75), (1.001, 0.3333), (1, 0)])
    made = theatre(
        days=days,
        rooms=rooms,
        sessions=sessions,
        free_rooms={chance.choice(HALVES): 1} if sometimes() else {},
        priorities={
            "A": {"max_wait_days": 30, "weight": weights[0]},
            "C": {"max_wait_days": 90, "weight": weights[1]},
        },
        disciplines=disciplines,
        schedule={room: [cell() for _ in days] for room in rooms},
        calendar={key: [entry] for key, entry in entries.items() if calendar and sometimes(0.5)},
    )
    cases, shortest = [], chance.choice([1, 1, 2, 3])
    for number in range(chance.choice([0, 3, 8, 12, 14])):
        more = {}
        if promises and sometimes(0.1):
            more["must_do"] = True
        elif promises and sometimes(0.06):
            kind = chance.choice([None, *KINDS])
            more["pin"] = Pin(on(chance.randrange(len(days))), chance.choice(rooms), kind)
        elif promises and sometimes(0.1):
            more["not_before"] = on(chance.choice([0, 7]))
        name, length = f"{chance.choice(codes).lower()}{number}", chance.randint(shortest, 6)
        waited = chance.choice([0, 7, 7, chance.randint(0, 200), chance.randint(0, 200)])
        cases.append(case(name, length, waited, chance.choice("AC"), **more))
    return made, cases
