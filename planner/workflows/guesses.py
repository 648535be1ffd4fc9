"""What `theatre init` guesses from a list: the classes' limits, the rooms, schedule and beds."""

import datetime as dt
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from planner.data import packaged
from planner.files.lists.case_reader import Names
from planner.files.theatre import DEFAULT_PRESET, presets
from planner.limits import MAX_ROOMS
from planner.model.cases import Case
from planner.model.theatre import Theatre

#: A class as a theatre file has it: `max_wait_days` and `weight`.
Limit = Mapping[str, Any]

#: The minutes of a drafted full day that cases may fill.
_DAY_MINUTES = 540
_SLOT_MINUTES = 15
_EMERGENCY_DAYS = 3
_FEWEST_BEDS = 10
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5}


def likeliest_preset(words: Sequence[str]) -> str:
    """The one that knows the most of the list's classes. Bare numbers could be anyone's."""

    def known(preset: str) -> int:
        names = Names("class", presets()[preset]["classes"], {})
        return sum(not (names.find(word) or "0").isdigit() for word in words)

    return max([DEFAULT_PRESET, *presets()], key=known)


def drafted_classes(words: Sequence[str], preset: str) -> tuple[dict[str, Limit], list[str]]:
    """The classes of the draft, the most urgent first, and the words that the preset lacks.

    Numbered classes take the preset's limits in turn. Words take them by their urgency.
    """
    usual = presets()[preset]["classes"]
    names, limits = Names("class", usual, {}), list(usual.values())
    unknown = [word for word in words if not names.find(word)]
    kept = {} if words and unknown == words else usual
    numbers = {word: number for word in unknown if (number := _number(word)) is not None}
    turns = sorted(set(numbers.values()))
    first = min((n for n in map(_number, kept) if n is not None), default=0)
    guessed = {}
    for word in unknown:
        if word in numbers and not kept and len(turns) > 1:
            guessed[word] = limits[min(turns.index(numbers[word]), len(limits) - 1)]
        else:
            # Such as P1, beside a preset that starts at P2.
            level = "emergency" if numbers.get(word, first) < first else _urgency(word)
            guessed[word] = _limit(level, limits)
    classes = sorted((kept | guessed).items(), key=lambda pair: pair[1]["max_wait_days"])
    return dict(classes), unknown


def _number(word: str) -> int | None:
    """The number in a class such as `2`, `P2`, `2 - Soon` or `Category II`."""
    found = re.search(r"^\d{1,3}\b|\d{1,3}(?=[a-z]?$)|^\D{1,9}\d\b|\b(i{1,3}|iv|v)$", word.lower())
    return (_ROMAN.get(found[0]) or int(re.sub(r"\D", "", found[0]))) if found else None


def _urgency(word: str) -> str:
    plain = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode().lower()
    levels = packaged("urgency.toml").items()
    found = (level for level, said in levels if re.search(said, plain.replace("-", " ")))
    return next(found, "routine")


def _limit(level: str, limits: Sequence[Limit]) -> Limit:
    days, weight = limits[0]["max_wait_days"], limits[0]["weight"]
    return {
        "emergency": {"max_wait_days": _EMERGENCY_DAYS, "weight": 4 * weight},
        "very-urgent": {"max_wait_days": days // 2, "weight": 2 * weight},
        "urgent": limits[0],
        "soon": limits[1],
    }.get(level, limits[-1])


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
