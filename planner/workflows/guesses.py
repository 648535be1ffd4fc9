"""What `theatre init` guesses from a list: the rooms, the schedule and the beds."""

import datetime as dt
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from planner.files.lists.names import Names
from planner.limits import MAX_ROOMS
from planner.model.cases import Case
from planner.model.theatre import Theatre

#: The minutes of a drafted full day that cases may fill.
_DAY_MINUTES = 540
_SLOT_MINUTES = 15
_FEWEST_BEDS = 10


def standing_promises(cases: Iterable[Case], list_date: dt.date, today: dt.date) -> list[Case]:
    """The cases, without the promises that have lapsed.

    An old list may be planned for the week after its own date, so those promises stand too.
    """

    def stands(day: dt.date) -> bool:
        return day >= list_date and (day >= today or (day - list_date).days < 14)

    return [replace(c, pin=None) if c.pin and not stands(c.pin.on) else c for c in cases]


def promised_rooms(cases: Iterable[Case]) -> list[Counter[str]]:
    """For each date that is promised, the rooms that each discipline's promises need on it."""
    days: dict[dt.date, dict[tuple[str, str | None], list[int]]] = defaultdict(dict)
    for case in sorted(cases, key=lambda case: -case.duration_minutes):
        if case.pin:
            filled = days[case.pin.on].setdefault((case.discipline, case.pin.room), [])
            needs = _SLOT_MINUTES * math.ceil(case.duration_minutes / _SLOT_MINUTES)
            if fitting := [at for at, used in enumerate(filled) if used + needs <= _DAY_MINUTES]:
                filled[fitting[0]] += needs
            else:
                filled.append(needs)
    return [Counter(code for (code, _), own in day.items() for _ in own) for day in days.values()]


def drafted_rooms(cases: Sequence[Case], named: Sequence[str], weeks: float) -> list[str]:
    """Those `named`, and numbered ones until the cases fit in so many weeks and promises hold."""
    minutes, disciplines = sum(c.duration_minutes for c in cases), {c.discipline for c in cases}
    promised = max((day.total() for day in promised_rooms(cases)), default=0)
    needed = max(minutes / (weeks * 5 * _DAY_MINUTES), len(disciplines) / 5, len(named), promised)
    count, known = min(MAX_ROOMS, math.ceil(needed)), Names("room", named, {})
    return [*named, *(str(n) for n in range(1, count + 1) if not known.find(str(n)))][:count]


def drafted_schedule(
    cases: Iterable[Case], rooms: Sequence[str], days: int
) -> dict[str, list[str]]:
    """Full days by room: one for each discipline, and the rest by the minutes waiting."""
    demand = Counter[str]()
    for case in cases:
        demand[case.discipline] += math.ceil(case.duration_minutes)
    share = Counter(demand.keys())
    while share.total() < days * len(rooms):
        share[max(demand, key=lambda code: demand[code] / (share[code] + 0.5))] += 1
    held = list(share.elements())
    return {room: held[days * at : days * (at + 1)] for at, room in enumerate(rooms)}


def drafted_beds(theatre: Theatre, cases: Iterable[Case], weeks: float) -> dict[str, int]:
    """Twice the beds that the list would fill on average, as stays gather in the working week.

    A small ward gets a bed for each of its patients, up to ten.
    """
    stays = [[ward for ward, _ in theatre.stay(case)] for case in cases]
    nights = Counter(ward for stay in stays for ward in stay)
    patients = Counter(ward for stay in stays for ward in set(stay))
    return {
        ward: max(1, math.ceil(2 * nights[ward] / (7 * weeks)), min(patients[ward], _FEWEST_BEDS))
        for ward in theatre.wards
    }
