"""Tiny random theatres, and their optima by trying everything. Nothing of the planner is used.

Time is in whole hours. A theatre is the plain data of its file, a case is a dictionary, and a plan
maps (day, room, kind, discipline) to cases.
"""

import datetime as dt
import random
from collections import Counter, defaultdict
from itertools import groupby, permutations, product

MONDAY = dt.date(2027, 1, 11)
DAYS = ["Mon", "Tue", "Wed"]
HALVES = {"morning": ["morning"], "afternoon": ["afternoon"], "full-day": ["morning", "afternoon"]}


def tiny_week(seed, size=6):
    chance = random.Random(seed)
    pick, upto = chance.choice, chance.randint

    def maybe(share, **values):
        return values if chance.random() < share else {}

    def date():
        return MONDAY + dt.timedelta(days=chance.randrange(len(days)))

    days, rooms = pick([(DAYS[:1], "12"), (DAYS[:2], "12"), (DAYS[:2], "1"), (DAYS, "1")])
    morning, lunch, afternoon = upto(2, 4), upto(0, 1), upto(2, 4)
    times = [f"{day}{half}" for day in days for half in ("", "", " morning", " afternoon")]
    theatre = {
        "slot_minutes": 60,
        "days": days,
        "rooms": list(rooms),
        "sessions": {
            "morning": {"start": "08:00", "minutes": 60 * morning},
            "afternoon": {"start": f"{8 + morning + lunch}:00", "minutes": 60 * afternoon},
            "full-day": {"start": "08:00", "minutes": 60 * (morning + lunch + afternoon)},
        },
        "priorities": {"C": {"max_wait_days": 90, "weight": 1}},
        "disciplines": {code: maybe(0.2, max_surgeons_per_session=upto(1, 2)) for code in "XY"},
        "schedule": {
            room: [pick(["X", "X", "Y", "X/Y", "Y/X", "X/-"]) for _ in days] for room in rooms
        },
        "surgeons": {
            code: maybe(0.6, available=sorted(set(chance.sample(times, upto(1, 3)))))
            | maybe(0.4, max_minutes_per_day=30 * upto(4, 10))
            for code in "PQR"
        },
        "equipment": {
            name: {"units": pick([1, 1, 1, 2]), **maybe(0.3, rooms=[pick(rooms)])}
            for name in ("robot", "laser")
        },
        "wards": {
            "Ward": {"beds": pick([1, 2, 3, [upto(0, 3) for _ in range(7)]])},
            "ICU": {"beds": 1},
        },
        "intensive_care": "ICU",
        "calendar": maybe(0.2, away=[{"date": date(), "surgeon": pick("PQR")}])
        | maybe(0.2, beds=[{"date": date(), "ward": "Ward", "taken": 1}]),
        **maybe(0.3, max_surgeons_per_session=1),
    }
    cases = []
    for number in range(upto(size // 2, size)):
        nights = pick([0, 0, 1, 2, 8])
        cases.append(
            {
                "case_id": str(number),
                "discipline": pick("XXY"),
                "duration_minutes": 60 * upto(1, 4) - pick([0, 0, 20]),
                "waited": upto(0, 80),
                "surgeon": pick([None, *"PQR"]),
                "equipment": pick([(), (), (), ("robot",), ("laser",), ("laser", "robot")]),
                "ward": "Ward",
                "nights": nights,
                "nights_before": pick([0, 0, 0, 1]),
                "icu_nights": pick([0, 0, 0, 1]) if nights else 0,
                "must_do": chance.random() < 0.08,
                "date": date() if chance.random() < 0.08 else None,
            }
        )
    return theatre, cases


def hours_of(case):
    return -(-case["duration_minutes"] // 60)


def worth(cases):
    return sum(hours_of(case) * case["waited"] for case in cases)


def window(theatre, kind):
    hours = theatre["sessions"][kind]
    opens = int(hours["start"].split(":")[0])
    return opens, opens + hours["minutes"] // 60


def halves_there(theatre, case, day, kind):
    """The halves of a session in which the case's surgeon is available."""
    if (who := case["surgeon"]) is None:
        return HALVES[kind]
    for away in theatre["calendar"].get("away", ()):
        if away["surgeon"] == who and (away["date"] - MONDAY).days == day:
            return []
    times = theatre["surgeons"][who].get("available", DAYS)
    return [h for h in HALVES[kind] if DAYS[day] in times or f"{DAYS[day]} {h}" in times]


def runs_in_order(theatre, day, kind, cases, starts=None):
    """Whether the cases can run in this order: at the hours given, or else as early as they may."""
    turns = [who for who, _ in groupby(case["surgeon"] for case in cases) if who]
    now = 0
    for number, case in enumerate(cases):
        if not (halves := halves_there(theatre, case, day, kind)):
            return False
        opens, closes = window(theatre, kind if len(halves) == 2 else halves[0])
        start = starts[number] if starts else max(now, opens)
        if start < max(now, opens) or (now := start + hours_of(case)) > closes:
            return False
    return len(turns) == len(set(turns))


def keeps_the_limits(theatre, plan):
    """Every rule that more cases can only make harder to keep."""
    rooms, holders, minutes, beds = Counter(), defaultdict(set), Counter(), Counter()
    for (day, room, kind, code), cases in plan.items():
        rooms.update((day, room, half) for half in HALVES[kind])
        if kind == "morning" and (day, room, "afternoon", code) in plan:
            return False
        named = {case["surgeon"] for case in cases} - {None}
        most = theatre.get("max_surgeons_per_session", len(named))
        if len(named) > theatre["disciplines"][code].get("max_surgeons_per_session", most):
            return False
        if sum(map(hours_of, cases)) > theatre["sessions"][kind]["minutes"] // 60:
            return False
        if not any(runs_in_order(theatre, day, kind, order) for order in permutations(cases)):
            return False
        for case in cases:
            if case["discipline"] != code:
                return False
            if case["date"] and (case["date"] - MONDAY).days != day:
                return False
            for name, half in product(case["equipment"], HALVES[kind]):
                holders[name, day, half].add(room)
                if room not in theatre["equipment"][name].get("rooms", [room]):
                    return False
            if who := case["surgeon"]:
                minutes[who, day] += case["duration_minutes"]
                for half in halves_there(theatre, case, day, kind):
                    holders[who, day, half].add(room)
            for night in range(-case["nights_before"], case["nights"]):
                beds["ICU" if 0 <= night < case["icu_nights"] else "Ward", day + night] += 1
    units = {name: kit["units"] for name, kit in theatre["equipment"].items()}
    longest = {
        who: own.get("max_minutes_per_day", 1440) for who, own in theatre["surgeons"].items()
    }
    return (
        max(rooms.values(), default=0) <= 1
        and all(len(own) <= units.get(name, 1) for (name, _, _), own in holders.items())
        and all(used <= longest[who] for (who, _), used in minutes.items())
        and all(used <= free_beds(theatre, *night) for night, used in beds.items())
    )


def free_beds(theatre, ward, night):
    beds = theatre["wards"][ward]["beds"]
    closed = theatre["calendar"].get("beds", ())
    taken = sum(
        b["taken"] for b in closed if (b["ward"], (b["date"] - MONDAY).days) == (ward, night)
    )
    return (beds if isinstance(beds, int) else beds[night % 7]) - taken


def sessions_of(theatre, fixed):
    """The schedule's sessions, or every session that a free schedule could hold."""
    if not fixed:
        return list(product(range(len(theatre["days"])), theatre["rooms"], HALVES, "XY"))
    return [
        (day, room, kind, code)
        for room, cells in theatre["schedule"].items()
        for day, cell in enumerate(cells)
        for kind, code in zip(
            HALVES if "/" in cell else ["full-day"], cell.split("/"), strict=False
        )
        if code != "-"
    ]


def optimum(theatre, cases, fixed, earlier=()):
    """The most of the (case id, session) pairs in `earlier` that can stay, then the best value.

    None if there is no plan.
    """
    sessions = sessions_of(theatre, fixed)

    def best(plan, rest):
        if not rest:
            stay = sum((c["case_id"], s) in earlier for s, own in plan.items() for c in own)
            return stay, sum(map(worth, plan.values()))
        case, *others = rest
        own = (session for session in sessions if session[3] == case["discipline"])
        plans = [plan | {session: [*plan.get(session, ()), case]} for session in own]
        plans = [own for own in plans if keeps_the_limits(theatre, own)]
        if not (case["must_do"] or case["date"]):
            plans.append(plan)
        return max(filter(None, (best(own, others) for own in plans)), default=None)

    return best({}, cases)
