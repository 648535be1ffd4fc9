"""The order and start times of a session's cases. Nothing else decides them."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice, pairwise, permutations, product

from planner.model.cases import Booking, Case
from planner.model.hours import clock
from planner.model.schedule import HALVES, Half
from planner.timetable.week import OpenSession

_SIDES = {"morning": -1, None: 0, "afternoon": 1}
#: So many orders are tried for the patients who have several operations on one day.
_ORDERS = 500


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


def timed(session: OpenSession, cases: Sequence[Case]) -> list[Booking]:
    """Start each case on the slot where the one before it ends, in the order given.

    Three rules come before that order. Cases marked first or last are so. A surgeon's cases run
    together. And in a full day, cases bound to the morning go early, while those bound to the
    afternoon go late and wait for it to begin.
    """
    return [Booking(case, _clock(session, slot)) for case, slot in _first_slots(session, cases)]


def timed_together(
    lists: Mapping[OpenSession, Sequence[Case]],
) -> dict[OpenSession, list[Booking]] | None:
    """As `timed`, with no patient in two of the sessions at once. None if no order allows that.

    A patient's earlier case goes as early as its session allows, and the later one waits for it.
    """
    visits = defaultdict[object, list[tuple[OpenSession, Case]]](list)
    for session, cases in lists.items():
        for case in filter(is_linked, cases):
            visits[session.on, case.patient_id].append((session, case))
    found = {session: timed(session, cases) for session, cases in lists.items()}
    for on in {session.on for group in visits.values() for session, _ in group[1:]}:
        groups = [group for group in visits.values() if group[1:] and group[0][0].on == on]
        orders = islice(product(*map(permutations, groups)), _ORDERS)
        if (day := next(filter(None, (_in_turn(lists, order) for order in orders)), None)) is None:
            return None
        found |= day
    return found


def is_linked(case: Case) -> bool:
    """Whether its patient may have another operation on the same day."""
    return case.pin is not None and case.patient_id is not None


def can_be_timed(session: OpenSession, cases: Sequence[Case]) -> bool:
    """Whether the cases fit in the session, with each in the half to which it is bound."""
    slots = session.week.theatre.slots
    if not any(bound_half(case, session) for case in cases):
        return sum(map(slots, cases)) <= session.capacity
    return _in_time(session, _first_slots(session, cases))


def inserted(
    case: Case,
    session: OpenSession,
    bookings: Sequence[Booking],
    fixed: Sequence[Booking],
    elsewhere: Sequence[Booking],
) -> list[Booking] | None:
    """The bookings with the case among them, disturbed the least. Those `fixed` keep their time.

    `elsewhere` has the linked cases in the day's other sessions.
    """
    if booking := _in_a_gap(case, session, bookings, elsewhere):
        return [*bookings, booking]
    loose = [*(other.case for other in bookings if other not in fixed), case]
    if not fixed and not (elsewhere and any(map(is_linked, loose))):
        return timed(session, loose) if can_be_timed(session, loose) else None
    longest_first = sorted(loose, key=session.week.theatre.slots, reverse=True)
    linked_first = sorted(loose, key=is_linked, reverse=True)
    turns = [_turn(other, session) for other in (*(booking.case for booking in fixed), *loose)]
    by_turn = sorted(loose, key=lambda other: turns.index(_turn(other, session)))
    for order in (loose, longest_first, linked_first, by_turn) if loose[1:] else ():
        trial = list(fixed)
        for other in order:
            trial += filter(None, [_in_a_gap(other, session, trial, elsewhere)])
        if len(trial) > len(bookings):
            return trial
    return None


def _in_a_gap(
    case: Case, session: OpenSession, bookings: Sequence[Booking], elsewhere: Sequence[Booking]
) -> Booking | None:
    """The case at the start of the first gap between the bookings that can take it."""
    theatre, hours, slot = session.week.theatre, session.hours, session.week.theatre.slot_minutes
    free, last = (slot * edge for edge in _window(case, session))
    taken = [(hours.minutes_to(b.start), theatre.slots(b.case) * slot) for b in bookings]
    taken += _patients_time(case, session, elsewhere)
    for begins, minutes in [*sorted(taken), (last, 0)]:
        if free + theatre.slots(case) * slot <= min(begins, last):
            booking = Booking(case, clock(hours.opens + free))
            if not clash(booking, session, bookings, elsewhere):
                return booking
        free = max(free, begins + minutes)
    return None


def clash(
    booking: Booking,
    session: OpenSession,
    bookings: Sequence[Booking],
    elsewhere: Sequence[Booking],
) -> str:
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
    for begins, minutes in _patients_time(case, session, elsewhere):
        if begins - case.duration_minutes < start < begins + minutes:
            return "The patient is in another room at that time."
    ordered = sorted([*bookings, booking], key=lambda each: hours.minutes_to(each.start))
    if any(a.case.part_of_list > b.case.part_of_list for a, b in pairwise(ordered)):
        return "A case that must be first or last in the session would not be."
    turns = [turn for turn, _ in groupby(_turn(each.case, session) for each in ordered)]
    if len(turns) > len(set(turns)):
        return "A surgeon's cases would not be together."
    return ""


def _patients_time(
    case: Case, session: OpenSession, elsewhere: Sequence[Booking]
) -> Iterator[tuple[int, int]]:
    """The patient's other operations: the minutes from this session's start, and their length."""
    for other in (other for other in elsewhere if other.case.patient_id == case.patient_id):
        begins = 60 * other.start.hour + other.start.minute - session.hours.opens
        yield begins, math.ceil(other.case.duration_minutes)


def _in_turn(
    lists: Mapping[OpenSession, Sequence[Case]],
    patients: Sequence[Sequence[tuple[OpenSession, Case]]],
) -> dict[OpenSession, list[Booking]] | None:
    """The sessions of these patients' cases, with each patient's timed in the order given."""
    ordered = {session: list(lists[session]) for visits in patients for session, _ in visits}
    for visits in patients:
        for (session, case), sign in ((visits[0], -1), (visits[-1], 1)):
            turn = _turn(case, session)
            pull = {c: (_turn(c, session) == turn) + (c is case) for c in ordered[session]}
            ordered[session].sort(
                key={c: sign * strength for c, strength in pull.items()}.__getitem__
            )
    waits: dict[Case, int] = {}
    # Each round settles at least one more case, unless the order goes in a circle.
    for _ in range(1 + sum(map(len, patients))):
        starts = {s: dict(_first_slots(s, cases, waits)) for s, cases in ordered.items()}
        settled = True
        for (session, case), (later, other) in chain.from_iterable(map(pairwise, patients)):
            slot = session.week.theatre.slot_minutes
            ends = session.hours.opens + starts[session][case] * slot + case.duration_minutes
            waits[other] = math.ceil((ends - later.hours.opens) / slot)
            settled &= starts[later][other] >= waits[other]
        if settled and all(_in_time(s, starts[s].items()) for s in starts):
            return {s: [Booking(c, _clock(s, at)) for c, at in starts[s].items()] for s in starts}
    return None


def _in_time(session: OpenSession, starts: Iterable[tuple[Case, int]]) -> bool:
    slots = session.week.theatre.slots
    return all(start + slots(case) <= _window(case, session)[1] for case, start in starts)


def _first_slots(
    session: OpenSession, cases: Sequence[Case], waits: Mapping[Case, int] | None = None
) -> Iterator[tuple[Case, int]]:
    theatre, used = session.week.theatre, 0
    sides: dict[Case, int] = {}
    if theatre.surgeons or any(case.pin or case.first or case.last for case in cases):
        sides = {case: _SIDES[bound_half(case, session)] for case in cases}
    for case in _in_turns(session, sides) if sides else cases:
        if sides and sides[case] > 0:
            used = max(used, _window(case, session)[0])
        if waits:
            used = max(used, waits.get(case, 0))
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
