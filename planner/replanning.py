"""What a new plan changes for the patients of an earlier one."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from planner.plan import Plan
from planner.schedule import Session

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
