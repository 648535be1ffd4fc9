"""A plan as JSON and as CSV."""

import datetime as dt
import json
from collections.abc import Iterator
from typing import Any

from planner.files.base.spreadsheet import csv_text
from planner.files.plans.view import PlanView
from planner.model.cases import Case
from planner.model.schedule import WEEKDAYS, Schedule, Session
from planner.week.plan import PlannedSession

_SESSION = ("date", "room", "kind", "discipline")
_CASE = ("case_id", "procedure", "duration_minutes", "priority", "entered_on", "due_on")
_HEADING = ("week", "policy", "objective", "options", "assumptions", "classes", "record")
_COLUMNS = (*_SESSION, "start", *_CASE, "days_late", "overrun_risk", *_HEADING)


def plan_record(view: PlanView) -> dict[str, Any]:
    """Only JSON's own types."""
    plan, costliest = view.plan, view.resources.costliest
    stays = sorted(plan.rules.earlier_stays.items())
    return {
        "assumptions": list(view.assumptions),
        **_heading(view),
        "options": view.options,
        "status": plan.status,
        "value": plan.value,
        "bound": plan.bound,
        "gap": view.gap,
        "seconds": round(plan.seconds, 3),
        "distance": plan.distance,
        "classes": [count._asdict() for count in view.by_class],
        "sessions": [
            {**_session(view, planned), "cases": list(_bookings(view, planned))}
            for planned in plan.sessions
        ],
        "beds": [
            {"ward": ward, **night._asdict(), "date": str(night.date)}
            for ward, nights in view.resources.beds.items()
            for night in nights
        ],
        "costliest_resource": costliest and dict(zip(("kind", "name"), costliest, strict=True)),
        "waiting": [
            _case(view, case)
            | {"discipline": case.discipline, "reason": reason, "why": reason.detail}
            | {"overdue": overdue if view.dated else None}
            for case, reason, overdue in view.waiting
        ],
        "changes": [
            {"case_id": case_id, "change": what}
            | {"from": _place(view, was, was_at), "to": _place(view, now, now_at)}
            for case_id, what, was, now, was_at, now_at in view.changes
        ],
        "notes": list(plan.notes),
        "held_back": list(view.held_back),
        "admitted": sorted(plan.rules.admitted),
        "earlier_stays": [{"ward": w, "date": str(date), "patients": n} for (w, date), n in stays],
        "reference": None if view.reference is None else schedule_rows(view.reference),
        "next_reference": schedule_rows(plan.next_reference),
    }


def plan_json(view: PlanView) -> str:
    return json.dumps(plan_record(view), indent=1, ensure_ascii=False) + "\n"


def plan_csv(view: PlanView) -> str:
    """A row for each booked case, and one without a case for each empty session or week.

    What concerns the whole plan, and is too long to repeat, stands in the first row alone.
    """
    owner = ["owner", "vacant"] if view.plan.rules.owners else []
    columns = [*_COLUMNS, *view.resources.columns, *owner]
    kept = [f"{name} (list)" if name.lower() in columns else name for name in view.kept_columns]
    usual = view.reference == view.theatre.master_schedule()
    left_out = ["reference"] if usual else []
    # A replan's reference lacks what the rota and the calendar took, which next week gets back.
    if usual or view.earlier is None:
        left_out.append("next_reference")
    record = [row for row in view.record_rows() if row[0] not in left_out]
    once = {
        "assumptions": " ".join(view.assumptions),
        "classes": " ".join(view.class_lines()),
        "record": json.dumps(record, ensure_ascii=False, separators=(",", ":")) if record else "",
    }
    rows: list[list[Any]] = [[*columns, *kept]]
    lines = [
        _session(view, planned) | booking
        for planned in view.plan.sessions
        for booking in list(_bookings(view, planned)) or [{}]
    ]
    for line in lines or [{}]:
        cells = _heading(view) | line | once
        cells |= {"options": view.options_cell, "equipment": "+".join(line.get("equipment", ""))}
        rows.append([*map(cells.get, columns), *line.get("kept", {}).values()])
        once = {}
    return csv_text(rows)


def schedule_rows(schedule: Schedule) -> list[dict[str, str]]:
    return [
        {"day": WEEKDAYS[day], "room": room, "kind": kind, "discipline": discipline}
        for day, room, kind, discipline in sorted(schedule)
    ]


def _heading(view: PlanView) -> dict[str, Any]:
    plan = view.plan
    return {"week": str(plan.week), "policy": plan.policy, "objective": plan.objective}


def _place(view: PlanView, session: Session | None, start: dt.time | None) -> dict[str, Any] | None:
    return session and _located(view, session) | {"start": start and f"{start:%H:%M}"}


def _located(view: PlanView, session: Session) -> dict[str, Any]:
    date = str(view.plan.rules.date(session.day))
    return {
        "date": date,
        "room": session.room,
        "kind": session.kind,
        "discipline": session.discipline,
    }


def _session(view: PlanView, planned: PlannedSession) -> dict[str, Any]:
    slot, opened = view.theatre.slot_minutes, view.opened(planned)
    return {
        **_located(view, planned.session),
        **({"owner": opened.owner, "vacant": opened.is_vacant} if opened.owner else {}),
        "capacity_minutes": planned.capacity * slot,
        "booked_minutes": planned.used * slot,
        **{f"{part}_minutes": minutes for part, minutes in view.minutes(planned).items()},
        "overrun_risk": view.risks.get(planned.session),
    }


def _bookings(view: PlanView, planned: PlannedSession) -> Iterator[dict[str, Any]]:
    for booking in planned.bookings:
        first = {"case_id": booking.case.case_id, "start": f"{booking.start:%H:%M}"}
        yield (
            first
            | _case(view, booking.case)
            | {"days_late": view.days_late(booking.case, planned.date)}
        )


def _case(view: PlanView, case: Case) -> dict[str, Any]:
    record = {key: getattr(case, key) for key in _CASE}
    record |= {"entered_on": str(case.entered_on), "due_on": str(case.due_on)}
    record |= view.resources.record(case)
    return record | ({"kept": dict(view.kept[case.case_id])} if case.case_id in view.kept else {})
