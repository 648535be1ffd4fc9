"""Ease a week's limits where the calendar has made them impossible."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

from planner.model.schedule import HALVES, HALVES_OF, WEEKDAYS, Half, Place, Session, half_days
from planner.timetable.week import Range, Week


def eased(week: Week, ordinary: Week, away: set[tuple[str, int, Half]]) -> Week:
    """Ease each limit to what the calendar leaves possible.

    A policy that is tied to its reference is never made to change it because of the calendar.
    """
    tied = week.policy.family != "U"
    before, kept = _held(week.standing), _held(week.reference)
    granted = _held(week.granted)
    usual, opened = open_rooms(ordinary.offered), open_rooms(week.offered)
    notes = []

    rooms_in_use = {}
    for (day, half), limit in week.rooms_in_use.items():
        lost = len(usual[day, half] - opened[day, half])
        left = min(limit, max(0, limit - lost))
        used = min(limit, sum(kept[code, day, half] for code in week.rooms_for))
        if tied and used > left:
            left = used
            notes.append(f"The calendar leaves too few free rooms on {WEEKDAYS[day]} {half}.")
        rooms_in_use[day, half] = left

    at_once = {}
    could, can = Counter[str](), Counter[str]()
    for key, (least, most) in week.at_once.items():
        code, day, half = key
        time = day, half
        highest = 0 if key in away else max(0, most - granted[key])
        if tied:
            highest = max(highest, min(most, kept[key]))
        ordinarily = min(most, len(usual[time] & week.rooms_for[code]), week.rooms_in_use[time])
        possible = min(highest, len(opened[time] & week.rooms_for[code]), rooms_in_use[time])
        lowest = max(0, least - granted[key])
        if possible < ordinarily:
            lowest = min(lowest, possible)
        if tied and (kept[key] < before[key] or key in away or opened[time] != usual[time]):
            lowest = min(lowest, kept[key])
        at_once[key] = Range(lowest, highest)
        could[code] += ordinarily
        can[code] += possible

    for time in (time for time in rooms_in_use if opened[time] != usual[time]):
        # Reservations may now compete for the rooms left. Those that kept theirs go first.
        claims = sorted(
            (
                (nth >= kept[code, *time], (code, *time))
                for code in week.rooms_for
                for nth in range(at_once[code, *time].least)
            ),
            key=lambda claim: claim[0],
        )
        rooms = (week.rooms_for[code] & opened[time] for _, (code, _, _) in claims)
        for (_, key), seated in zip(claims, _seated(rooms, rooms_in_use[time]), strict=True):
            at_once[key] = at_once[key]._replace(least=at_once[key].least - (not seated))
    notes += [
        f"The calendar waives {code}'s reserved {WEEKDAYS[day]} {half}."
        for (code, day, half), (least, _) in week.at_once.items()
        if at_once[code, day, half].least < least - granted[code, day, half] and opened[day, half]
    ]

    weekly = {}
    for code, (least, most) in week.half_days.items():
        lowest = least * can[code] // could[code] if can[code] < could[code] else least
        had, has = (sum(held[code, *time] for time in opened) for held in (before, kept))
        disturbed = has < had or (tied and (opened != usual or bool(away)))
        weekly[code] = Range(min(lowest, has) if disturbed else lowest, most)
    return replace(
        week, rooms_in_use=rooms_in_use, at_once=at_once, half_days=weekly, notes=tuple(notes)
    )


def _seated(wanted: Iterable[frozenset[str]], most: int) -> list[bool]:
    """Which claims, each to one of some rooms, can hold together. Earlier claims come first."""
    claims, holders = list(wanted), dict[str, int]()

    def seat(claim: int, tried: set[str]) -> bool:
        for room in sorted(claims[claim]):
            if room not in tried:
                tried.add(room)
                if room not in holders or seat(holders[room], tried):
                    holders[room] = claim
                    return True
        return False

    return [len(holders) < most and seat(claim, set()) for claim in range(len(claims))]


def open_rooms(offered: Iterable[Place]) -> dict[tuple[int, Half], set[str]]:
    rooms: dict[tuple[int, Half], set[str]] = {time: set() for time in product(range(7), HALVES)}
    for day, room, kind in offered:
        for half in HALVES_OF[kind]:
            rooms[day, half].add(room)
    return rooms


def _held(sessions: Iterable[Session] | None) -> Counter[tuple[str, int, Half]]:
    return Counter((h.discipline, h.day, h.half) for h in half_days(sessions or ()))
