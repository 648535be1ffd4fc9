"""What a new plan changes for the patients of an earlier one."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from planner.model.cases import Case
from planner.model.schedule import Session
from planner.rules.limits import Limits
from planner.timetable.handover import Booked as Booked
from planner.timetable.handover import Earlier
from planner.timetable.week import Week
from planner.week.plan import Plan


class Change(NamedTuple):
    """`retimed` keeps its session, `postponed` is back on the list, `removed` is no longer on it.

    `was_at` and `now_at` are the start times. A hand-made earlier plan may have none.
    """

    case_id: str
    what: Literal["added", "moved", "retimed", "postponed", "removed"]
    before: Session | None
    after: Session | None
    was_at: dt.time | None = None
    now_at: dt.time | None = None


def successor(earlier: Session, sessions: Sequence[Session]) -> Session | None:
    """The session that carries on an earlier one, though the calendar may have cut it to a half."""
    for session in sessions:
        same = session.room == earlier.room and session._replace(kind=earlier.kind) == earlier
        if same and {session.kind, earlier.kind} != {"morning", "afternoon"}:
            return session
    return None


def places_kept(earlier: Booked, week: Week, cases: Iterable[Case]) -> dict[str, Session]:
    """By case id, the session of this week in which a booked case could stay."""
    listed = {case.case_id: case for case in cases}
    sessions, limits = sorted(week.sessions), Limits(week)
    return {
        case_id: session
        for before, ids in earlier.items()
        if (session := successor(before, sessions))
        for case_id in ids
        if (case := listed.get(case_id))
        and case.discipline == session.discipline
        and not week.pinned_session(case)
        and (week.is_past(session) or limits.allows(case, week.open(session)))
    }


def already_admitted(earlier: Booked, week: Week, cases: Iterable[Case]) -> frozenset[str]:
    """The ids that the earlier plan has in hospital, ahead of a coming operation."""
    if week.admits_from is None:
        return frozenset()
    days = {i: week.date(s.day) for s, ids in earlier.items() if not week.is_past(s) for i in ids}
    return frozenset(
        case.case_id
        for case in cases
        if case.case_id in days and case.has_come_in(days[case.case_id], week.admits_from)
    )


def in_earlier_order(earlier: Booked, session: Session, cases: Iterable[Case]) -> list[Case]:
    """Those who stay keep their order, and newcomers follow them."""
    ids = [i for before, own in earlier.items() if successor(before, [session]) for i in own]
    turn = {case_id: at for at, case_id in enumerate(ids)}
    return sorted(cases, key=lambda case: turn.get(case.case_id, len(ids)))


def changes(earlier: Booked, plan: Plan) -> list[Change]:
    """Every case that is not in the session or at the time where it was, by id."""
    before = {case_id: session for session, ids in earlier.items() for case_id in ids}
    after = {case.case_id: session for session, own in plan.assignment.items() for case in own}
    old_starts, new_starts = Earlier.of(earlier).starts, plan.booked.starts
    successors = {session: successor(session, list(plan.assignment)) for session in earlier}
    waiting = {case.case_id for case in plan.waiting}
    found = []
    for case_id in sorted(before.keys() | after.keys()):
        was, now = before.get(case_id), after.get(case_id)
        change = Change(
            case_id, "added", was, now, old_starts.get(case_id), new_starts.get(case_id)
        )
        if was is None:
            found.append(change)
        elif now is None:
            found.append(change._replace(what="postponed" if case_id in waiting else "removed"))
        elif successors[was] != now:
            found.append(change._replace(what="moved"))
        elif change.was_at not in (None, change.now_at):
            found.append(change._replace(what="retimed"))
    return found
