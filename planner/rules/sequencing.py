"""The order and start times of a session's cases. Nothing else decides them."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, pairwise

from planner.model.cases import Booking, Case
from planner.model.hours import clock
from planner.model.schedule import HALVES, Half
from planner.timetable.week import OpenSession

_SIDES = {"morning": -1, None: 0, "afternoon": 1}


def halves_for(case: Case, session: OpenSession) -> tuple[Half, ...]:
    """The halves of the session in which the case may be done, by its surgeons and its promise."""
    halves = session.halves
    for surgeon in session.surgeons(case):
        halves = session.halves_with(surgeon, halves)
    if (pin := session.week.binding_pin(case)) and pin.kind in HALVES:
        halves = tuple(half for half in halves if half == pin.kind)
    return halves


def bound_half(case: Case, session: OpenSession) -> Half | None:
    """The half of a full-day session in which the case must be timed, if there is one."""
    if session.kind != "full-day" or not (case.pin or session.surgeons(case)):
        return None
    halves = halves_for(case, session)
    return halves[0] if len(halves) == 1 else None


def timed(session: OpenSession, cases: Iterable[Case]) -> list[Booking]:
    """Start each case on the slot where the one before it ends, in the order given.

    Three rules come before that order. Cases marked first or last are so. A surgeon's cases run
    together. And in a full day, cases bound to the morning go early, while those bound to the
    afternoon go late and wait for it to begin.
    """
    return [Booking(case, _clock(session, slot)) for case, slot in _first_slots(session, cases)]


def can_be_timed(session: OpenSession, cases: Sequence[Case]) -> bool:
    """Whether the cases fit in the session, with each in the half to which it is bound."""
    slots = session.week.theatre.slots
    if not any(bound_half(case, session) for case in cases):
        return sum(map(slots, cases)) <= session.capacity
    starts = _first_slots(session, cases)
    return all(start + slots(case) <= _window(case, session)[1] for case, start in starts)


def inserted(
    case: Case, session: OpenSession, bookings: Sequence[Booking], fixed: Sequence[Booking]
) -> list[Booking] | None:
    """The bookings with the case among them, disturbed the least. Those `fixed` keep their time."""
    if booking := _in_a_gap(case, session, bookings):
        return [*bookings, booking]
    loose = [*(other.case for other in bookings if other not in fixed), case]
    if not fixed:
        return timed(session, loose) if can_be_timed(session, loose) else None
    longest_first = sorted(loose, key=session.week.theatre.slots, reverse=True)
    for order in (loose, longest_first) if loose[1:] else ():
        trial = list(fixed)
        for other in order:
            trial += filter(None, [_in_a_gap(other, session, trial)])
        if len(trial) > len(bookings):
            return trial
    return None


def _in_a_gap(case: Case, session: OpenSession, bookings: Sequence[Booking]) -> Booking | None:
    """The case at the start of the first gap between the bookings that can take it."""
    theatre, hours, slot = session.week.theatre, session.hours, session.week.theatre.slot_minutes
    free, last = (slot * edge for edge in _window(case, session))
    taken = sorted((hours.minutes_to(b.start), theatre.slots(b.case) * slot) for b in bookings)
    for begins, minutes in [*taken, (last, 0)]:
        if free + theatre.slots(case) * slot <= min(begins, last):
            booking = Booking(case, clock(hours.opens + free))
            if not clash(booking, session, bookings):
                return booking
        free = max(free, begins + minutes)
    return None


def clash(booking: Booking, session: OpenSession, bookings: Sequence[Booking]) -> str:
    """Why the case cannot start just then, among the session's other bookings. Empty if it can."""
    theatre, hours, case = session.week.theatre, session.hours, booking.case
    start, slot = hours.minutes_to(booking.start), theatre.slot_minutes
    first, last = _window(case, session)
    if start + case.duration_minutes > hours.minutes + 1e-6:
        return f"Starting at {booking.start:%H:%M}, it is not within the session's hours."
    half = bound_half(case, session)
    if start < first * slot or (half == "morning" and start > (last - theatre.slots(case)) * slot):
        return f"Its surgeon or its promise binds it to the {half}."
    for other in bookings:
        lead = hours.minutes_to(other.start) - start
        earlier = case if lead >= 0 else other.case
        if abs(lead) < earlier.duration_minutes + theatre.turnover_minutes - 1e-6:
            return f"Starting at {booking.start:%H:%M}, it overlaps case {other.case.case_id}."
    ordered = sorted([*bookings, booking], key=lambda each: hours.minutes_to(each.start))
    if any(a.case.part_of_list > b.case.part_of_list for a, b in pairwise(ordered)):
        return "A case that must be first or last in the session would not be."
    turns = [turn for turn, _ in groupby(_turn(each.case, session) for each in ordered)]
    if len(turns) > len(set(turns)):
        return "A surgeon's cases would not be together."
    return ""


def _first_slots(session: OpenSession, cases: Iterable[Case]) -> Iterator[tuple[Case, int]]:
    theatre, used = session.week.theatre, 0
    sides = {case: _SIDES[bound_half(case, session)] for case in cases}
    plain = not (theatre.surgeons or any(sides.values()) or any(c.first or c.last for c in sides))
    for case in sides if plain else _in_turns(session, sides):
        if sides[case] > 0:
            used = max(used, _window(case, session)[0])
        yield case, used
        used += theatre.slots(case)


def _in_turns(session: OpenSession, sides: Mapping[Case, int]) -> Iterable[Case]:
    """Each surgeon's cases together, on the side of midday to which they are bound."""
    turns: dict[object, list[Case]] = {}
    for case in sorted(sides, key=sides.__getitem__):
        turns.setdefault(_turn(case, session), []).append(case)

    def place(turn: list[Case]) -> tuple[int, float, int]:
        """Of the turns bound to a half, the one with most unbound time goes nearest midday."""
        first, last = sides[turn[0]], sides[turn[-1]]
        side = -0.5 if first < 0 < last else first or last
        unbound = sum(session.week.theatre.slots(case) for case in turn if not sides[case])
        return turn[0].part_of_list, side, -unbound if side > 0 else unbound if side < 0 else 0

    return chain.from_iterable(sorted(turns.values(), key=place))


def _turn(case: Case, session: OpenSession) -> object:
    """It is equal for cases that must run together."""
    return case.part_of_list, session.surgeons(case)[:1] or case


def _window(case: Case, session: OpenSession) -> tuple[int, int]:
    """The slots between which the case must lie."""
    half = bound_half(case, session)
    length = session.half_capacity(half) if half else session.capacity
    return (0, length) if half == "morning" else (session.capacity - length, session.capacity)


def _clock(session: OpenSession, slot: int) -> dt.time:
    return clock(session.hours.opens + slot * session.week.theatre.slot_minutes)
