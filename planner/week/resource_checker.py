"""The checker's rules for surgeons, equipment and beds.

Sessions that are past are not judged, but the beds that their patients take still count.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.schedule import HALVES_OF, WEEKDAYS, Session
from planner.timetable.resources import Hold, Night
from planner.timetable.week import Assignment, Week

Broken = Iterator[BrokenRule]

broken = BrokenRule.of


def resource_rules_broken(week: Week, assignment: Assignment) -> list[BrokenRule]:
    if not week.theatre.has_resources:
        return []
    coming = {session: own for session, own in assignment.items() if not week.is_past(session)}
    found = [found for rule in _RULES for found in rule(week, coming)]
    return [*found, *_within_beds(week, assignment)]


def _there_when_needed(week: Week, assignment: Assignment) -> Broken:
    """A case's surgeon is available in its session, and its equipment can go to the room."""
    theatre, resources = week.theatre, week.resources
    for session, own in assignment.items():
        for case in own:
            halves = {(session.day, half) for half in HALVES_OF[session.kind]}
            if (who := theatre.surgeon(case)) and halves.isdisjoint(resources.available[who]):
                text = (
                    f"{theatre.surgeon_name(who)} is away for case {case.case_id} in ({session})."
                )
                yield broken("available", text, case.case_id, session)
            elif who and not resources.halves(case, session) and session.kind == "full-day":
                text = f"{theatre.surgeon_name(who)} is away when case {case.case_id} is promised."
                yield broken("available", text, case.case_id, session)
            for name in resources.out_of_place(case, session.room):
                text = f"Case {case.case_id} needs {name}, which cannot go to room {session.room}."
                yield broken("equipment", text, case.case_id, session)


def _enough_units(week: Week, assignment: Assignment) -> Broken:
    """In a half-day a surgeon is in one room, and equipment in no more than it has units."""
    holders: defaultdict[Hold, set[Session]] = defaultdict(set)
    for session, own in assignment.items():
        for hold in (hold for case in own for hold in week.resources.holds(case, session)):
            holders[hold].add(session)
    for hold, sessions in holders.items():
        if len(sessions) > (units := week.resources.units(hold)):
            rooms = " and ".join(sorted(session.room for session in sessions))
            where = f"in room {rooms} on {WEEKDAYS[hold.day]} {hold.half}"
            if hold.kind == "surgeon":
                yield broken("surgeon", f"{week.theatre.surgeon_name(hold.name)} is {where}.")
            else:
                yield broken("units", f"{hold.name} is needed {where}, and has {units} unit(s).")


def _surgeons_days(week: Week, assignment: Assignment) -> Broken:
    """A surgeon's cases, with their turnover, take no more of a day than is allowed."""
    minutes: defaultdict[tuple[str, int], float] = defaultdict(float)
    for session, own in assignment.items():
        for case in own:
            if surgeon := week.theatre.surgeon(case):
                minutes[surgeon, session.day] += week.resources.minutes(case)
    for (surgeon, day), used in minutes.items():
        if (limit := week.resources.day_limit(surgeon)) and used > limit + 1e-6:
            text = f"{week.theatre.surgeon_name(surgeon)} has {used:g} minutes on {WEEKDAYS[day]}"
            yield broken("max_minutes_per_day", f"{text}, and may have {limit}.")


def _few_surgeons(week: Week, assignment: Assignment) -> Broken:
    """A session has no more named surgeons than its discipline allows."""
    for session, own in assignment.items():
        named = set(map(week.theatre.surgeon, own)) - {None}
        known = session.discipline in week.theatre.disciplines
        if known and len(named) > (week.resources.most_surgeons(session.discipline) or len(named)):
            most = week.resources.most_surgeons(session.discipline)
            text = f"The session ({session}) has {len(named)} surgeons, and may have {most}."
            yield broken("max_surgeons_per_session", text, session=session)


def _within_beds(week: Week, assignment: Assignment) -> Broken:
    """On no night does a case still to come take a ward over its beds, also past Sunday."""
    taken, judged = Counter[Night](), set[Night]()
    for session, own in assignment.items():
        nights = [night for case in own for night in week.resources.stay(case, session.day)]
        taken.update(nights)
        judged.update(() if week.is_past(session) else nights)
    for night in sorted(judged):
        if taken[night] > (free := week.resources.free_beds(night)):
            text = f"{night.ward} gets {taken[night]} patient(s) on the night of"
            yield broken("beds", f"{text} {week.date(night.day)}, and has {free} bed(s) free.")


_RULES = (_there_when_needed, _enough_units, _surgeons_days, _few_surgeons)
