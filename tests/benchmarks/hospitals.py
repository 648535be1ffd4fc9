"""Eight seeded, synthetic theatres unlike Empoli, each with a waiting list."""

import datetime as dt
import math
import random
from dataclasses import dataclass, field

from planner.files.theatre import load_theatre
from planner.model.cases import Case, Pin
from planner.model.schedule import WEEKDAYS
from tests.theatres import on

#: By discipline: its share of the cases, their mean minutes, and their deviation over that mean.
MIXED = {
    "TO": (22, 95, 0.45),
    "GS": (14, 85, 0.55),
    "EYE": (14, 30, 0.35),
    "URO": (10, 55, 0.65),
    "GYN": (10, 65, 0.55),
    "ENT": (9, 60, 0.55),
    "OMF": (5, 60, 0.6),
    "PLA": (5, 70, 0.65),
    "COL": (4, 140, 0.5),
    "BRE": (3, 85, 0.4),
    "VAS": (2, 130, 0.45),
    "SPI": (2, 160, 0.4),
}
LONG = {
    "CAR": (30, 260, 0.25),
    "NEU": (25, 230, 0.4),
    "THO": (15, 170, 0.35),
    "HPB": (10, 280, 0.35),
    "SPI": (12, 220, 0.35),
    "HN": (8, 300, 0.4),
}
#: By kind of session: its start, minutes and slack.
USUAL = {
    "morning": ("08:30", 240, 0),
    "afternoon": ("13:30", 240, 0),
    "full-day": ("08:30", 540, 30),
}
LATE_WEDNESDAY = {"date": on(2), "kind": "morning", "start": "09:30", "minutes": 180}
ODD_HOURS = (
    LATE_WEDNESDAY,
    {"date": on(4), "kind": "afternoon", "start": "13:30", "minutes": 150},
    {
        "date": on(1),
        "kind": "afternoon",
        "start": "13:30",
        "minutes": 360,
        "rooms": ["T1", "T2", "T5"],
    },
    {
        "date": on(3),
        "kind": "morning",
        "start": "08:00",
        "minutes": 270,
        "rooms": ["T5", "T6", "T9"],
    },
    {"date": on(0), "kind": "afternoon", "start": "14:00", "minutes": 210, "rooms": ["T3", "T7"]},
)
#: By class: its share of the cases, and their mean days waited.
CLASSES = {"P2": (12, 20), "P3": (28, 70), "P4": (60, 130)}


@dataclass(frozen=True)
class Hospital:
    rooms: int = 14
    cases: int = 8000
    days: int = 5
    slot: int = 5
    turnover: int = 15
    mix: dict = field(default_factory=lambda: MIXED)
    sessions: dict = field(default_factory=lambda: USUAL)
    hours: tuple = ()
    pins: int = 0
    must_do: int = 0
    #: Each discipline is one consultant, with one to three half-days anywhere.
    scattered: bool = False

    def week(self, seed):
        """The theatre and its list."""
        chance, names = random.Random(seed), [f"T{n + 1}" for n in range(self.rooms)]
        grid, rules = (self._scattered if self.scattered else self._in_suites)(chance, names)
        keys = ("start", "minutes", "slack_minutes")
        theatre = load_theatre(
            {
                "rooms": names,
                "days": WEEKDAYS[: self.days],
                "slot_minutes": self.slot,
                "turnover_minutes": self.turnover,
                "priorities": "nhs",
                "sessions": {k: dict(zip(keys, v, strict=True)) for k, v in self.sessions.items()},
                "disciplines": rules,
                "schedule": grid,
                "calendar": {"hours": self.hours},
            }
        )
        rows = [self._row(chance, theatre, number) for number in range(self.cases)]
        self._promise(chance, rows, grid)
        return theatre, [Case(**row) for row in rows]

    def _scattered(self, chance, names):
        free = [(room, day, half) for room in names for day in range(self.days) for half in (0, 1)]
        chance.shuffle(free)
        held = {}
        for number, code in enumerate(self.mix):
            times = set()
            for room, day, half in list(free):
                if len(times) < 1 + number % 3 and (day, half) not in times:
                    times.add((day, half))
                    held[room, day, half] = code
                    free.remove((room, day, half))

        def cell(room, day):
            return "/".join(dict.fromkeys(held.get((room, day, half), "-") for half in (0, 1)))

        rules = {"max_parallel": 1, "min_half_days": 1, "max_half_days": 3}
        grid = {room: [cell(room, day) for day in range(self.days)] for room in names}
        return grid, dict.fromkeys(self.mix, rules)

    def _in_suites(self, chance, names):
        """Disciplines hold neighbouring rooms by their load. A third of the days are split."""
        load = {code: share * (mean + self.turnover) for code, (share, mean, _) in self.mix.items()}
        grid, suites = {room: ["-"] * self.days for room in names}, {code: set() for code in load}
        cells, first = [(room, day) for room in names for day in range(self.days)], 0.0
        for code, own in load.items():
            last = first + own / sum(load.values()) * len(cells)
            for room, day in cells[round(first) : round(last)]:
                grid[room][day] = code
                suites[code].add(room)
            first = last
        for room, day in cells if "morning" in self.sessions else ():
            code, draw, at = grid[room][day], chance.random(), names.index(room)
            if draw < 0.04:
                grid[room][day] = f"{code}/-"
            elif draw < 0.35:
                near = set(names[max(0, at - 1) : at + 2])
                other = chance.choice([own for own in load if suites[own] & near])
                suites[other].add(room)
                grid[room][day] = code if other == code else f"{code}/{other}"
        rules = {}
        for number, code in enumerate(load):
            at_once = (
                sum(own[day].split("/")[half] == code for own in grid.values())
                for day in range(self.days)
                for half in (0, -1)
            )
            rules[code] = {"max_parallel": max(at_once) + 1}
            if number % 2 == 0:
                spare = 2 / len(names)
                rules[code]["rooms"] = [
                    room for room in names if room in suites[code] or chance.random() < spare
                ]
        return grid, rules

    def _row(self, chance, theatre, number):
        [code] = chance.choices(list(self.mix), [share for share, _, _ in self.mix.values()])
        _, mean, spread = self.mix[code]
        variance = math.log(1 + spread**2)
        minutes = round(chance.lognormvariate(math.log(mean) - variance / 2, variance**0.5))
        longest = max(length - slack for _, length, slack in self.sessions.values())
        [priority] = chance.choices(list(CLASSES), [share for share, _ in CLASSES.values()])
        entered = on(-1 - min(700, int(chance.expovariate(1 / CLASSES[priority][1]))))
        return {
            "case_id": f"{number:05}",
            "discipline": code,
            "duration_minutes": min(longest - self.turnover, max(10, minutes)),
            "priority": priority,
            "entered_on": entered,
            "due_on": entered + dt.timedelta(theatre.priorities[priority].max_wait_days),
        }

    def _promise(self, chance, rows, grid):
        """Pin cases where they leave an hour free, and then make short urgent ones must-do."""
        pins, must_do, left = self.pins, self.must_do, {}
        for row in chance.sample(rows, len(rows)):
            code, minutes = row["discipline"], row["duration_minutes"]
            if pins:
                own = [
                    (r, d) for r in grid for d in range(self.days) if code in grid[r][d].split("/")
                ]
                room, day = chance.choice(own)
                need = math.ceil((minutes + self.turnover) / self.slot) * self.slot
                free = left.get((room, day, code), 240 if "/" in grid[room][day] else 510)
                if need <= free - 60:
                    left[room, day, code], row["pin"] = free - need, Pin(on(day), room)
                    pins -= 1
            elif must_do and row["priority"] == "P2" and minutes < 150:
                row["must_do"] = True
                must_do -= 1


_PROFILES = list(MIXED.items())
HOSPITALS = {
    "trust": Hospital(),
    "consultants": Hospital(
        rooms=8,
        cases=3000,
        mix={f"C{n:02}": (1 + n % 3, *_PROFILES[n % 12][1][1:]) for n in range(40)},
        scattered=True,
    ),
    "seven-days": Hospital(rooms=10, cases=6000, days=7),
    "cardiac": Hospital(
        rooms=8,
        cases=600,
        turnover=30,
        mix=LONG,
        sessions={
            "morning": ("08:00", 300, 0),
            "afternoon": ("13:00", 300, 0),
            "full-day": ("08:00", 600, 0),
        },
    ),
    "promises": Hospital(pins=120, must_do=80),
    "sixty-rooms": Hospital(
        rooms=60,
        cases=14_000,
        mix={
            f"{code}{site}": (max(share, 5), *lengths)
            for site in (1, 2)
            for code, (share, *lengths) in _PROFILES[:10]
        },
    ),
    "blocks": Hospital(
        rooms=24, cases=3000, slot=1, turnover=30, sessions={"full-day": ("07:30", 480, 0)}
    ),
    "odd-hours": Hospital(hours=ODD_HOURS),
}
