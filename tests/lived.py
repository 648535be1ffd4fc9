"""Three synthetic hospitals, and months of weekly exports as a booking office would live them.

Each Friday the list is exported and the weeks are booked from the Monday after. Everybody in the
first `notice_weeks` of them is then told.
"""

import math
import random
from itertools import chain
from typing import NamedTuple

import tomlkit

from planner.booking.exports import Export, with_export
from planner.booking.hospital import DAY, WEEK, Hospital
from planner.files.theatre import load_theatre
from planner.model.cases import Case
from planner.model.schedule import WEEKDAYS
from planner.workflows.book import told
from tests.theatres import MONDAY

FRIDAY, SETTLING_WEEKS, TURNOVER = MONDAY - 3 * DAY, 6, 15
LIMITS = {"P2": 28, "P3": 90, "P4": 126}
SCHEDULE = {
    "T1": ["TO"] * 5,
    "T2": ["TO", "TO/URO", "GS", "GS", "GS"],
    "T3": ["GS", "COL", "COL", "BRE", "BRE/GYN"],
    "T4": ["URO", "URO", "GYN", "GYN/ENT", "ENT"],
}
#: Mean minutes, and each class's share of new patients.
MIX = {
    "TO": (100, 8, 22, 70),
    "GS": (85, 20, 30, 50),
    "COL": (150, 60, 25, 15),
    "BRE": (80, 70, 15, 15),
    "URO": (55, 45, 30, 25),
    "GYN": (65, 25, 35, 40),
    "ENT": (60, 12, 28, 60),
}
#: New work as a share of the sessions' time, weeks of work waiting, and whether it has surgeons.
HOSPITALS = {"steady": (0.93, 8, False), "backlog": (1, 30, False), "consultants": (0.88, 12, True)}


class Figures(NamedTuple):
    """In per cent, but for the count of those overdue. The settling weeks are left out."""

    urgent_late: float
    time_used: float
    three_weeks_notice: float
    overdue: int


def sessions_of(code):
    """Each as its day and minutes."""
    cells = ((day, cell) for row in SCHEDULE.values() for day, cell in enumerate(row))
    return [(day, 240 if "/" in cell else 510) for day, cell in cells if code in cell.split("/")]


def team_of(code):
    """Each surgeon's sessions. Nobody has two on one day."""
    sessions = sessions_of(code)
    team = {f"{code}-{n + 1}": [] for n in range(1 + (len(sessions) > 2) + (len(sessions) > 5))}
    for day, minutes in sessions:
        free = (held for held in team.values() if day not in dict(held))
        min(free, key=len).append((day, minutes))
    return team


def settings_of(name, limits=LIMITS, *, own_days=True, **keys):
    """The keys of its theatre file."""
    settings = {
        "name": name,
        "rooms": list(SCHEDULE),
        "slot_minutes": 5,
        "turnover_minutes": TURNOVER,
        "priorities": {code: {"max_wait_days": days} for code, days in limits.items()},
        "objective": "urgent-first",
        "notice_weeks": 4,
        "sessions": {
            "morning": {"start": "08:30", "minutes": 240},
            "afternoon": {"start": "13:30", "minutes": 240},
            "full-day": {"start": "08:30", "minutes": 540, "slack_minutes": 30},
        },
        "disciplines": {code: {} for code in MIX},
        "schedule": SCHEDULE,
    }
    if HOSPITALS[name][2]:
        settings["wards"] = {"Surgical": {"beds": 32}}
        settings["surgeons"] = {
            who: {"available": [WEEKDAYS[day] for day, _ in sorted(held)]} if own_days else {}
            for code in MIX
            for who, held in team_of(code).items()
        }
    return settings | keys


def week_of_arrivals(chance, name, friday, limits):
    load, _, has_surgeons = HOSPITALS[name]
    for code, (mean, *shares) in MIX.items():
        rate, clock = load * sum(m for _, m in sessions_of(code)) / (mean + TURNOVER), 0
        team = {who: sum(m for _, m in held) for who, held in team_of(code).items()}
        while (clock := clock + chance.expovariate(rate)) < 1:
            minutes = 5 * round(chance.lognormvariate(math.log(mean) - 0.1, 0.447) / 5)
            minutes = min(420 if mean > 100 else 225, max(15, minutes))
            needs = {
                "surgeon": chance.choices(list(team), team.values())[0],
                "nights": max(0, round(chance.gauss((minutes - 60) / 30, 1))),
            }
            case_id, priority = (
                f"{chance.getrandbits(40):010x}",
                chance.choices([*limits], shares)[0],
            )
            entered = friday - int(7 * (1 - clock)) * DAY
            due = entered + limits[priority] * DAY
            yield Case(
                case_id, code, minutes, priority, entered, due, **needs if has_surgeons else {}
            )


def patients(name, seed, weeks, limits=LIMITS):
    """The list at the start, on which the urgent have not waited long, and each week's new ones."""
    chance, backlog = random.Random(f"{name} {seed}"), HOSPITALS[name][1]
    waited = {"P2": 2, "P3": min(backlog, 10), "P4": round(backlog * 1.5)}
    start = [
        case
        for ago in range(waited["P4"])
        for case in week_of_arrivals(chance, name, FRIDAY - ago * WEEK, limits)
        if ago < waited[case.priority]
    ]
    fridays = (FRIDAY + (week + 1) * WEEK for week in range(weeks))
    return start, [list(week_of_arrivals(chance, name, friday, limits)) for friday in fridays]


def live(name, seed, weeks=26, limits=LIMITS, **keys):
    """Each operation as its case, its day and the day on which it was told, and who still waits."""
    theatre, (start, new) = (
        load_theatre(settings_of(name, limits, **keys)),
        patients(name, seed, weeks, limits),
    )
    hospital, waiting, done = (
        Hospital(theatre=theatre, today=MONDAY),
        {c.case_id: c for c in start},
        [],
    )
    for week in range(weeks):
        monday = MONDAY + week * WEEK
        export = Export(list(waiting.values()))
        hospital = with_export(hospital.on(monday), export, max(6, theatre.notice_weeks)).after
        assert not hospital.to_phone
        hospital = told(hospital, monday + (theatre.notice_weeks or 4) * WEEK - DAY)
        for case_id, booked in hospital.appointments.items():
            if booked.state == "told" and booked.session.on < monday + WEEK:
                done.append((waiting.pop(case_id), booked.session.on, booked.told_on - 3 * DAY))
        waiting |= {case.case_id: case for case in new[week]}
    return done, list(waiting.values())


def figures(done, waiting, weeks=26):
    since, end = MONDAY + SETTLING_WEEKS * WEEK, MONDAY + weeks * WEEK
    treated = [*((case, day) for case, day, _ in done), *((case, end) for case in waiting)]
    late = [day > c.due_on for c, day in treated if c.priority == "P2" and since <= c.due_on < end]
    minutes = sum(case.duration_minutes + TURNOVER for case, day, _ in done if day >= since)
    held = (weeks - SETTLING_WEEKS) * sum(m for code in MIX for _, m in sessions_of(code))
    notice = [
        (day - heard).days >= 21 for c, day, heard in done if day >= since and c.priority != "P2"
    ]
    overdue = sum(case.due_on < end for case in waiting)
    return Figures(
        100 * sum(late) / len(late), 100 * minutes / held, 100 * sum(notice) / len(notice), overdue
    )


def campaign_files(folder, name, seed, weeks=26, **keys):
    """Write the hospital, its list and its later patients, and a campaign that replays them."""
    start, new = patients(name, seed, weeks)
    columns = ["case_id", "discipline", "duration_minutes", "priority", "entered_on"]
    columns += ["surgeon", "nights"] * HOSPITALS[name][2]
    for file, cases in (("list.csv", start), ("joined.csv", chain.from_iterable(new))):
        rows = [columns, *([str(getattr(case, column)) for column in columns] for case in cases)]
        (folder / file).write_text("".join(",".join(row) + "\n" for row in rows))
    (folder / "theatre.toml").write_text(tomlkit.dumps(settings_of(name)))
    campaign = {"theatre": "theatre.toml", "list": "list.csv", "replay": "joined.csv"}
    campaign |= {"list_date": FRIDAY, "lead_days": 3, "policies": ["F_E"], "weeks": weeks} | keys
    (folder / "campaign.toml").write_text(tomlkit.dumps({k: v for k, v in campaign.items() if v}))
    return folder / "campaign.toml"
