"""What a new plan changes for the patients of an earlier one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from planner.model.cases import Case
from planner.model.schedule import Session
from planner.week.plan import Plan
from planner.week.rules import Week

#: An earlier plan as a file holds it: each session with its case ids, in operating order.
Booked = Mapping[Session, Sequence[str]]


class Change(NamedTuple):
    """`postponed` is back on the list; `removed` is no longer on it."""

    case_id: str
    what: Literal["added", "moved", "postponed", "removed"]
    before: Session | None
    after: Session | None


def successor(earlier: Session, sessions: Sequence[Session]) -> Session | None:
    """The session that carries on an earlier one, though the calendar may have cut it to a half."""
    for session in sessions:
        same_place = session._replace(kind=earlier.kind) == earlier
        if same_place and {session.kind, earlier.kind} != {"morning", "afternoon"}:
            return session
    return None


def places_kept(earlier: Booked, week: Week, cases: Iterable[Case]) -> dict[str, Session]:
    """By case id, the session of this week in which a booked case could stay."""
    listed = {case.case_id: case for case in cases}
    sessions = sorted([*(week.reference or ()), *week.extras])
    return {
        case_id: session
        for before, ids in earlier.items()
        if (session := successor(before, sessions))
        for case_id in ids
        if (case := listed.get(case_id))
        and case.discipline == session.discipline
        and case.ready_on <= week.date(session.day)
        and not week.binding_pin(case)
    }


def in_earlier_order(earlier: Booked, session: Session, cases: Iterable[Case]) -> list[Case]:
    """Those who stay keep their order, and newcomers follow them."""
    ids = [i for before, own in earlier.items() if successor(before, [session]) for i in own]
    turn = {case_id: at for at, case_id in enumerate(ids)}
    return sorted(cases, key=lambda case: turn.get(case.case_id, len(ids)))


def changes(earlier: Booked, plan: Plan) -> list[Change]:
    """Every case that is not in the session where it was, by id."""
    before = {case_id: session for session, ids in earlier.items() for case_id in ids}
    after = {case.case_id: session for session, own in plan.assignment.items() for case in own}
    sessions = [planned.session for planned in plan.sessions]
    successors = {session: successor(session, sessions) for session in earlier}
    waiting = {case.case_id for case in plan.waiting}
    found = []
    for case_id in sorted(before.keys() | after.keys()):
        was, now = before.get(case_id), after.get(case_id)
        if was is None:
            found.append(Change(case_id, "added", None, now))
        elif now is None:
            found.append(
                Change(case_id, "postponed" if case_id in waiting else "removed", was, None)
            )
        elif successors[was] != now:
            found.append(Change(case_id, "moved", was, now))
    return found
