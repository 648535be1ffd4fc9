"""A synthetic hospital of any size, whose surgeons have their own days and whose beds are few."""

import datetime as dt
import math
import random
from collections import Counter

from planner import Case, load_theatre

MONDAY, DAYS = dt.date(2027, 1, 11), ["Mon", "Tue", "Wed", "Thu", "Fri"]
#: Each specialty's share of the cases, and their mean minutes.
MIX = {"TO": (22, 95), "GS": (14, 85), "EYE": (14, 30), "URO": (10, 55), "GYN": (10, 65)}
MIX |= {"ENT": (9, 60), "PLA": (5, 70), "COL": (4, 140), "BRE": (3, 85), "VAS": (3, 130)}
#: Each class's share of the cases, their mean days waited, and the days allowed.
CLASSES = {"P2": (12, 20, 28), "P3": (28, 70, 90), "P4": (60, 130, 126)}


def large_hospital(rooms, size, seed=1):
    """The theatre, its list, and the patients who join in the first week."""
    chance = random.Random(seed)
    mix = {f"{code}{site}": row for site in range(max(1, rooms // 28)) for code, row in MIX.items()}
    holders, surgeons, teams = _timetable(rooms, mix)
    shares = {code: mix[code][0] for code in mix if teams[code]}

    def case(number, days_ago=None):
        [code] = chance.choices(list(shares), list(shares.values()))
        minutes = chance.lognormvariate(math.log(mix[code][1]) - 0.1, 0.45)
        minutes = min(420, max(15, 5 * round(minutes / 5)))
        [priority] = chance.choices(list(CLASSES), [share for share, *_ in CLASSES.values()])
        _, mean_wait, allowed = CLASSES[priority]
        waited = min(700, int(chance.expovariate(1 / mean_wait))) + 3
        entered = MONDAY - dt.timedelta(waited if days_ago is None else days_ago)
        dates, surgeon = (entered, entered + dt.timedelta(allowed)), chance.choice(teams[code])
        nights = max(0, round(chance.gauss((minutes - 60) / 30, 1)))
        return Case(
            f"C{number:06}", code, minutes, priority, *dates, surgeon=surgeon, nights=nights
        )

    waiting = [case(number) for number in range(size)]
    new = [case(size + number, -chance.randrange(5)) for number in range(26 * rooms)]
    wards = {code: f"W{at % max(1, rooms // 5)}" for at, code in enumerate(shares)}
    weekly = rooms * 5 * 510 / sum(case.duration_minutes + 15 for case in waiting)
    nights = Counter()
    for one in waiting:
        nights[wards[one.discipline]] += one.nights
    theatre = {
        "name": f"{rooms} rooms",
        "rooms": [f"T{room + 1}" for room in range(rooms)],
        "slot_minutes": 5,
        "turnover_minutes": 15,
        "priorities": "nhs",
        "objective": "urgent-first",
        "sessions": {"full-day": {"start": "08:30", "minutes": 540, "slack_minutes": 30}},
        "disciplines": {code: {"ward": ward} for code, ward in wards.items()},
        "schedule": {f"T{room + 1}": holders[5 * room : 5 * room + 5] for room in range(rooms)},
        "wards": {w: {"beds": math.ceil(n * weekly / 7 * 1.25) + 1} for w, n in nights.items()},
        "surgeons": {name: {"available": days} for name, days in surgeons.items()},
    }
    return load_theatre(theatre), waiting, new


def _timetable(rooms, mix):
    """Who holds each room's days, each surgeon's two days, and each specialty's surgeons by day."""
    work = {code: share * (minutes + 15) for code, (share, minutes) in mix.items()}
    holders, surgeons, teams, end = [], {}, {code: [] for code in mix}, 0
    for code in mix:
        end += work[code] / sum(work.values()) * 5 * rooms
        for turn, cell in enumerate(range(len(holders), round(end))):
            holders.append(code)
            surgeons.setdefault(f"{code}-S{turn // 2}", []).append(DAYS[cell % 5])
            teams[code].append(f"{code}-S{turn // 2}")
    return holders, surgeons, teams
