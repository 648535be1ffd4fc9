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
    if seed % 2:
        add_the_other_rules(chance, theatre, cases, date)
    return theatre, cases


def add_the_other_rules(chance, theatre, cases, date):
    """A rota with owners, and every rule about a patient."""
    pick = chance.choice

    def sometimes(share):
        return chance.random() < share

    theatre["rota"] = [
        {"room": room, "day": day, "kind": pick(list(HALVES)), "discipline": pick("XXY")}
        | ({"surgeon": owner} if sometimes(0.7) else {})
        for day in theatre["days"]
        for room, owner in zip(theatre["rooms"], chance.sample("PQR", 2), strict=False)
        if sometimes(0.5)
    ]
    if sometimes(0.3):
        short = {"date": date(), "surgeon": pick("PQR"), "minutes": pick([0, 120, 400])}
        theatre["calendar"]["minutes"] = [short]
    for case in cases:
        if case["surgeon"] and sometimes(0.15):
            case["surgeon"] += " + " + pick([who for who in "PQR" if who != case["surgeon"]])
        if sometimes(0.15):
            case["unavailable_from"], case["unavailable_until"] = sorted([date(), date()])
        case |= {"not_before": date()} if sometimes(0.15) else {}
        case |= {"patient_id": pick("ab")} if sometimes(0.4) and not case["date"] else {}
        case |= {"hold": sometimes(0.05), "first": sometimes(0.2), "last": sometimes(0.2)}


def rota_of(theatre):
    """Its sessions, each with its owner or None."""
    return {
        (DAYS.index(e["day"]), e["room"], e["kind"], e["discipline"]): e.get("surgeon")
        for e in theatre.get("rota", ())
    }


def surgeons_of(theatre, case, session):
    owner = rota_of(theatre).get(session)
    return case["surgeon"].split(" + ") if case["surgeon"] else [owner] if owner else []


def part_of(case):
    return 2 if case.get("last") else 0 if case.get("first") else 1


def may_join(theatre, case, session):
    """The rules that look at one case alone. Today is Monday where there is a rota."""
    date, rota = MONDAY + dt.timedelta(days=session[0]), rota_of(theatre)
    lead = case["surgeon"] and case["surgeon"][0]
    if lead and rota.get(session) not in (None, lead):
        return False
    keeps_to_own = lead and lead in rota.values() and "available" not in theatre["surgeons"][lead]
    if keeps_to_own and not rota.get(session):
        return False
    if "unavailable_from" in case and case["unavailable_from"] <= date <= case["unavailable_until"]:
        return False
    if "rota" in theatre and case["nights_before"] > session[0]:
        return False
    return (
        case["discipline"] == session[3]
        and case["date"] in (None, date)
        and case.get("not_before", date) <= date
        and not case.get("hold")
    )


def hours_of(case):
    return -(-case["duration_minutes"] // 60)


def worth(cases):
    return sum(hours_of(case) * case["waited"] for case in cases)


def window(theatre, kind):
    hours = theatre["sessions"][kind]
    opens = int(hours["start"].split(":")[0])
    return opens, opens + hours["minutes"] // 60


def halves_there(theatre, who, session):
    """The halves of a session in which a surgeon is available."""
    day, _, kind, _ = session
    for away in theatre["calendar"].get("away", ()):
        if away["surgeon"] == who and (away["date"] - MONDAY).days == day:
            return []
    times = theatre["surgeons"][who].get("available", DAYS)
    if rota_of(theatre).get(session) == who:
        return HALVES[kind]
    return [h for h in HALVES[kind] if DAYS[day] in times or f"{DAYS[day]} {h}" in times]


def runs_in_order(theatre, session, cases, starts=None):
    """Whether the cases can run in this order: at the hours given, or else as early as they may."""
    teams, kind, now = [surgeons_of(theatre, case, session) for case in cases], session[2], 0
    leads = [(part_of(case), *team[:1]) for case, team in zip(cases, teams, strict=True)]
    turns = [turn for turn, _ in groupby(leads) if turn[1:]]
    for number, case in enumerate(cases):
        there = [halves_there(theatre, who, session) for who in teams[number]]
        if not (halves := [half for half in HALVES[kind] if all(half in h for h in there)]):
            return False
        opens, closes = window(theatre, kind if len(halves) == 2 else halves[0])
        start = starts[number] if starts else max(now, opens)
        if start < max(now, opens) or (now := start + hours_of(case)) > closes:
            return False
    parts = list(map(part_of, cases))
    return len(turns) == len(set(turns)) and parts == sorted(parts)


def keeps_the_limits(theatre, plan):
    """Every rule that more cases can only make harder to keep."""
    rooms, holders, minutes, beds = Counter(), defaultdict(set), Counter(), Counter()
    visits, scheduled = Counter(), plan.keys() - rota_of(theatre).keys()
    for session, cases in plan.items():
        day, room, kind, code = session
        rooms.update((day, room, half) for half in HALVES[kind])
        if kind == "morning" and {session, (day, room, "afternoon", code)} <= scheduled:
            return False
        named = {who for case in cases for who in surgeons_of(theatre, case, session)[:1]}
        most = theatre.get("max_surgeons_per_session", len(named))
        if len(named) > theatre["disciplines"][code].get("max_surgeons_per_session", most):
            return False
        if sum(map(hours_of, cases)) > theatre["sessions"][kind]["minutes"] // 60:
            return False
        if not all(may_join(theatre, case, session) for case in cases):
            return False
        if not any(runs_in_order(theatre, session, order) for order in permutations(cases)):
            return False
        for case in cases:
            visits[case.get("patient_id", case["case_id"]), day] += 1
            for name, half in product(case["equipment"], HALVES[kind]):
                holders[name, day, half].add(room)
                if room not in theatre["equipment"][name].get("rooms", [room]):
                    return False
            for who in surgeons_of(theatre, case, session):
                minutes[who, day] += case["duration_minutes"]
                for half in halves_there(theatre, who, session):
                    holders[who, day, half].add(room)
            for night in range(-case["nights_before"], case["nights"]):
                beds["ICU" if 0 <= night < case["icu_nights"] else "Ward", day + night] += 1
    units = {name: kit["units"] for name, kit in theatre["equipment"].items()}
    return (
        max([*rooms.values(), *visits.values()], default=0) <= 1
        and all(len(own) <= units.get(name, 1) for (name, _, _), own in holders.items())
        and all(used <= longest_day(theatre, *key) for key, used in minutes.items())
        and all(used <= free_beds(theatre, *night) for night, used in beds.items())
    )


def longest_day(theatre, who, day):
    for short in theatre["calendar"].get("minutes", ()):
        if (short["surgeon"], (short["date"] - MONDAY).days) == (who, day):
            return short["minutes"]
    return theatre["surgeons"][who].get("max_minutes_per_day", 1440)


def free_beds(theatre, ward, night):
    beds = theatre["wards"][ward]["beds"]
    closed = theatre["calendar"].get("beds", ())
    taken = sum(
        b["taken"] for b in closed if (b["ward"], (b["date"] - MONDAY).days) == (ward, night)
    )
    return (beds if isinstance(beds, int) else beds[night % 7]) - taken


def sessions_of(theatre, fixed):
    """The schedule's sessions, or every session that a free schedule could hold."""
    rota = rota_of(theatre)
    taken = {(day, room, half) for day, room, kind, _ in rota for half in HALVES[kind]}
    sessions = list(product(range(len(theatre["days"])), theatre["rooms"], HALVES, "XY"))
    if fixed:
        sessions = [
            (day, room, kind, code)
            for room, cells in theatre["schedule"].items()
            for day, cell in enumerate(cells)
            for kind, code in zip(
                HALVES if "/" in cell else ["full-day"], cell.split("/"), strict=False
            )
            if code != "-"
        ]
    left = dict(rota)
    for day, room, kind, code in sessions:
        if halves := [half for half in HALVES[kind] if (day, room, half) not in taken]:
            left[day, room, kind if halves[1:] else halves[0], code] = None
    return list(left)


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
