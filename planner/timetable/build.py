"""Apply the rota, the calendar and the policy to a theatre's rules, for one dated week."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product

from planner.errors import Fault, InputError
from planner.model.calendar import Calendar, OtherHours
from planner.model.hours import Hours
from planner.model.policy import Policy
from planner.model.schedule import (
    HALVES,
    HALVES_OF,
    WEEKDAYS,
    Half,
    Kind,
    Place,
    Schedule,
    Session,
    from_half_days,
    half_days,
)
from planner.model.theatre import Theatre
from planner.timetable.handover import stays_for
from planner.timetable.relaxation import eased, open_rooms
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import Range, Week


def week_rules(
    theatre: Theatre,
    monday: dt.date,
    policy: Policy | str | None,
    reference: Schedule | None = None,
    today: dt.date | None = None,
) -> Week:
    """The rules of the week that starts on `monday`.

    The reference defaults to the theatre's schedule. The policy defaults to F_E, or to UEE where
    there is no reference.
    """
    if monday.weekday():
        before = monday - dt.timedelta(days=monday.weekday())
        cause = f"{monday} is a {monday:%A}, and a week is named by its Monday"
        raise InputError(Fault(cause, f"Use {before} or the Monday after", setting="week"))
    standing = theatre.master_schedule() if reference is None else reference
    policy = Policy.parse(policy or ("UEE" if standing is None else "F_E"))
    if standing is None and policy.family != "U" and not policy.plugin:
        cause = f"The policy {policy} starts from a schedule, and the theatre has none"
        remedy = "Add a [schedule], give a reference plan, or use UEE"
        raise InputError(Fault(cause, remedy, code="missing", setting="schedule"))
    ordinary = _ordinary_week(theatre, monday, policy, standing, max(today or monday, monday))
    week = _dated(ordinary) if theatre.rota or theatre.calendar != Calendar() else ordinary
    if not theatre.wards:
        return week
    return replace(week, admits_from=today, earlier_stays=stays_for(monday, reference))


def standing_after(week: Week, schedule: Schedule) -> Schedule:
    """The reference for the week after: this schedule, with what the calendar took given back.

    Where that would break a rule of an ordinary week, this week's changes were only for it.
    """
    if week.standing is None or week.reference is None or week.reference == week.standing:
        return schedule
    if schedule == week.reference:
        return week.standing
    taken = set(half_days(week.standing)) - set(half_days(week.reference))
    places = {half_day.place for half_day in taken}
    restored = from_half_days([*taken, *(h for h in half_days(schedule) if h.place not in places)])
    ordinary = _ordinary_week(week.theatre, week.monday, Policy("U"), None, week.monday)
    return week.standing if broken_schedule_rules(ordinary, restored) else restored


def _ordinary_week(
    theatre: Theatre, monday: dt.date, policy: Policy, standing: Schedule | None, today: dt.date
) -> Week:
    days, rooms = theatre.day_numbers, len(theatre.rooms)
    times, unstaffed = list(product(days, HALVES)), theatre.unstaffed_half_days()
    offered = {
        Place(day, room, kind): hours
        for day, room in product(days, theatre.rooms)
        for kind, hours in theatre.sessions.items()
        if not any((day, room, half) in unstaffed for half in HALVES_OF[kind])
    }
    staffed, shut = open_rooms(offered), Counter((place.day, place.kind) for place in unstaffed)
    rooms_for = {code: frozenset(theatre.rooms_for(code)) for code in theatre.disciplines}
    rooms_in_use, at_once = {}, {}
    for day, half in times:
        most = rooms - theatre.free_rooms.get(half, 0)
        rooms_in_use[day, half] = max(0, most - shut[day, half]) if shut[day, half] else most
    for (code, rules), (day, half) in product(theatre.disciplines.items(), times):
        least = rules.reserved.get(half, 0)
        if shut[day, half]:  # A room is reserved only where there is one to hold.
            least = min(least, len(staffed[day, half] & rooms_for[code]), rooms_in_use[day, half])
        at_once[code, day, half] = Range(least, _given(rules.max_parallel, rooms))
    return Week(
        theatre=theatre,
        monday=monday,
        policy=policy,
        standing=standing,
        reference=standing,
        offered=offered,
        granted={},
        rooms_for=rooms_for,
        at_once=at_once,
        rooms_in_use=rooms_in_use,
        half_days={
            code: Range(rules.min_half_days, _given(rules.max_half_days, rooms * len(times)))
            for code, rules in theatre.disciplines.items()
        },
        today=today,
    )


def _given(limit: int | None, otherwise: int) -> int:
    return otherwise if limit is None else limit


def _dated(ordinary: Week) -> Week:
    """The one place that knows which session wins: an extra one, then the rota, then the schedule.

    Closures, a discipline's absence and other hours apply to the last two.
    """
    theatre, calendar = ordinary.theatre, ordinary.theatre.calendar
    dates = [(day, ordinary.date(day)) for day in range(7)]
    closed = {
        Place(day, room, half)
        for closure, (day, date) in product(calendar.closed, dates)
        if closure.covers(date)
        for room, half in product(closure.rooms or theatre.rooms, HALVES_OF[closure.kind])
    }
    away = {
        (absence.discipline, day, half)
        for absence, (day, date) in product(calendar.away, dates)
        if absence.discipline and absence.covers(date)
        for half in HALVES_OF[absence.kind]
    }
    granted, owners = dict[Session, Hours](), dict[Session, str]()
    for extra, (day, date) in product(calendar.extra, dates):
        if extra.covers(date):
            session = Session(day, extra.room, extra.kind, extra.discipline)
            granted[session] = extra.applied_to(theatre.sessions[extra.kind])
            owners |= {session: extra.surgeon} if extra.surgeon else {}
    _refuse_clashes(ordinary, granted)
    closed |= {half_day.place for half_day in half_days(granted)} | theatre.unstaffed_half_days()

    taken = set[Place]()
    for entry in theatre.rota:
        session = Session(WEEKDAYS.index(entry.day), entry.room, entry.kind, entry.discipline)
        if entry.is_held(ordinary.date(session.day)):
            taken |= {half_day.place for half_day in half_days([session])}
            left = _what_is_left(session, closed, away)
            if left and (hours := _hours(ordinary, left.place, granted)):
                granted[left] = hours
                owners |= {left: entry.surgeon} if entry.surgeon else {}
    closed |= taken
    _refuse_two_rooms(ordinary, owners)

    offered = {
        place: hours
        for place in (
            Place(*key) for key in product(theatre.day_numbers, theatre.rooms, theatre.sessions)
        )
        if not any((place.day, place.room, half) in closed for half in HALVES_OF[place.kind])
        if (hours := _hours(ordinary, place, granted))
    }
    reference = None
    if ordinary.standing is not None:
        reference = frozenset(
            left
            for session in ordinary.standing
            if (left := _what_is_left(session, closed, away)) and left.place in offered
        )
    if theatre.rota and theatre.schedule is None:
        offered, reference = {}, frozenset()
    week = replace(ordinary, offered=offered, granted=granted, owners=owners, reference=reference)
    return eased(week, ordinary, away)


def _hours(week: Week, place: Place, granted: Mapping[Session, Hours]) -> Hours | None:
    """Those of a session there, under other hours and beside the granted sessions."""
    theatre, (day, room, kind) = week.theatre, place
    hours = dict(theatre.sessions)
    for other in theatre.calendar.hours:
        if other.covers(week.date(day)) and room in (other.rooms or theatre.rooms):
            hours = _with_other_hours(hours, other)
    beside = [granted[s] for s in granted if s.day == day and s.room == room]
    return _clear_of(hours[kind], beside, kind) if kind in hours else None


def _refuse_clashes(week: Week, extras: Iterable[Session]) -> None:
    for (day, room, half), count in Counter(h.place for h in half_days(extras)).items():
        if count > 1:
            when = f"the {half} of {week.date(day)}"
            cause = f"The calendar has two extra sessions in room {room} on {when}"
            raise InputError(Fault(cause, "Remove or move one", setting="calendar.extra"))


def _refuse_two_rooms(week: Week, owners: Mapping[Session, str]) -> None:
    rooms: dict[tuple[str, int, Half], str] = {}
    for session, owner in sorted(owners.items()):
        for day, room, half, _ in half_days([session]):
            if (other := rooms.setdefault((owner, day, half), room)) != room:
                when = f"the {half} of {week.date(day)}"
                cause = (
                    f"{week.theatre.surgeon_name(owner)} owns rooms {other} and {room} on {when}"
                )
                remedy = "Give one of the sessions to another surgeon, or close it"
                raise InputError(Fault(cause, remedy, setting="calendar.extra"))


def _what_is_left(
    session: Session, closed: set[Place], away: set[tuple[str, int, Half]]
) -> Session | None:
    left = [
        half
        for half in HALVES_OF[session.kind]
        if (session.day, session.room, half) not in closed
        and (session.discipline, session.day, half) not in away
    ]
    return session if len(left) == 2 else session._replace(kind=left[0]) if left else None


def _clear_of(hours: Hours, others: Iterable[Hours], kind: Kind) -> Hours | None:
    """A half-day cut short so that it does not overlap the other half's session."""
    opens, closes = hours.opens, hours.closes
    for other in others:
        if kind == "morning":
            closes = min(closes, other.opens)
        else:
            opens = max(opens, other.closes)
    return hours.between(opens, closes)


def _with_other_hours(usual: Mapping[Kind, Hours], other: OtherHours) -> dict[Kind, Hours]:
    """Apply other hours to one kind of session, and change the room's other kinds to match.

    Otherwise a free schedule could avoid a short full day by holding a morning and an afternoon.
    """
    if other.kind not in usual:
        return dict(usual)
    stated = other.applied_to(usual[other.kind])
    hours: dict[Kind, Hours | None] = {**usual, other.kind: stated}
    for half in (half for half in HALVES if half in usual and half != other.kind):
        if other.kind == "full-day":
            opens = max(usual[half].opens, stated.opens)
            closes = min(usual[half].closes, stated.closes)
            if half == "morning" and stated.opens < usual["full-day"].opens:
                opens = max(stated.opens, opens - (usual["full-day"].opens - stated.opens))
            if half == "afternoon" and stated.closes > usual["full-day"].closes:
                closes = min(stated.closes, closes + stated.closes - usual["full-day"].closes)
            hours[half] = usual[half].between(opens, closes)
        else:
            hours[half] = _clear_of(usual[half], [stated], half)
    if other.kind != "full-day" and (whole := usual.get("full-day")):
        gained = sum(
            (now.minutes if (now := hours[half]) else 0) - usual[half].minutes
            for half in HALVES
            if half in usual
        )
        opens = stated.opens if other.kind == "morning" and other.start else whole.opens
        hours["full-day"] = whole.between(opens, opens + whole.minutes + gained)
    return {kind: value for kind, value in hours.items() if value}
