"""A plan as JSON and as CSV."""

import json
from collections.abc import Iterator
from typing import Any

from planner.files.base.spreadsheet import csv_text
from planner.files.plans.view import PlanView, days_late
from planner.model.cases import Case
from planner.model.schedule import WEEKDAYS, Schedule, Session
from planner.week.plan import PlannedSession

_SESSION = ("date", "room", "kind", "discipline")
_CASE = ("case_id", "procedure", "duration_minutes", "priority", "entered_on", "due_on")
_HEADING = ("week", "policy", "objective", "options")
_COLUMNS = (*_SESSION, "start", *_CASE, "days_late", "overrun_risk", *_HEADING)


def plan_record(view: PlanView) -> dict[str, Any]:
    """Only JSON's own types."""
    plan = view.plan
    return {
        **_heading(view),
        "options": view.options,
        "status": plan.status,
        "value": plan.value,
        "bound": plan.bound,
        "seconds": round(plan.seconds, 3),
        "distance": plan.distance,
        "sessions": [
            {**_session(view, planned), "cases": list(_bookings(view, planned))}
            for planned in plan.sessions
        ],
        "waiting": [
            {**_case(view, case), "discipline": case.discipline, "reason": why, "overdue": overdue}
            for case, why, overdue in view.waiting
        ],
        "changes": [
            {"case_id": case_id, "change": what, "from": _place(view, was), "to": _place(view, now)}
            for case_id, what, was, now in view.changes
        ],
        "notes": list(plan.notes),
        "reference": None if view.reference is None else schedule_rows(view.reference),
        "next_reference": schedule_rows(plan.next_reference),
    }


def plan_json(view: PlanView) -> str:
    return json.dumps(plan_record(view), indent=1, ensure_ascii=False) + "\n"


def plan_csv(view: PlanView) -> str:
    """A row for each booked case, and one without a case for each empty session."""
    kept = [f"{name} (list)" if name.lower() in _COLUMNS else name for name in view.kept_columns]
    rows: list[list[Any]] = [[*_COLUMNS, *kept]]
    for planned in view.plan.sessions:
        for booking in list(_bookings(view, planned)) or [{}]:
            cells = _heading(view) | _session(view, planned) | booking
            cells["options"] = view.options_cell
            rows.append([*map(cells.get, _COLUMNS), *booking.get("kept", {}).values()])
    return csv_text(rows)


def schedule_rows(schedule: Schedule) -> list[dict[str, str]]:
    return [
        {"day": WEEKDAYS[day], "room": room, "kind": kind, "discipline": discipline}
        for day, room, kind, discipline in sorted(schedule)
    ]


def _heading(view: PlanView) -> dict[str, Any]:
    plan = view.plan
    return {"week": str(plan.week), "policy": plan.policy, "objective": plan.objective}


def _place(view: PlanView, session: Session | None) -> dict[str, Any] | None:
    if session is None:
        return None
    date = str(view.plan.rules.date(session.day))
    return {
        "date": date,
        "room": session.room,
        "kind": session.kind,
        "discipline": session.discipline,
    }


def _session(view: PlanView, planned: PlannedSession) -> dict[str, Any]:
    slot = view.theatre.slot_minutes
    return {
        **(_place(view, planned.session) or {}),
        "capacity_minutes": planned.capacity * slot,
        "booked_minutes": planned.used * slot,
        "overrun_risk": view.risks.get(planned.session),
    }


def _bookings(view: PlanView, planned: PlannedSession) -> Iterator[dict[str, Any]]:
    for booking in planned.bookings:
        first = {"case_id": booking.case.case_id, "start": f"{booking.start:%H:%M}"}
        yield (
            first | _case(view, booking.case) | {"days_late": days_late(booking.case, planned.date)}
        )


def _case(view: PlanView, case: Case) -> dict[str, Any]:
    record = {key: getattr(case, key) for key in _CASE}
    record |= {"entered_on": str(case.entered_on), "due_on": str(case.due_on)}
    return record | ({"kept": dict(view.kept[case.case_id])} if case.case_id in view.kept else {})
