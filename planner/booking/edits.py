"""The changes that a manager makes by hand."""

import datetime as dt
from collections.abc import Callable
from typing import Any, Literal

from planner.booking.diary import Diary
from planner.booking.exports import Changed
from planner.booking.hospital import DAY, WEEK, Appointment, Hospital, monday_of
from planner.booking.rebooking import diary_of, mended
from planner.errors import Fault, InputError
from planner.limits import MAX_NIGHTS
from planner.model.calendar import Absence, Closure, ExtraSession, Period
from planner.model.cases import Case
from planner.model.given import usable_cases
from planner.model.hours import DAY_MINUTES, TimeOfDay
from planner.model.schedule import HALVES_OF, Kind
from planner.model.theatre import Theatre
from planner.settings import Date, Name, Settings, option
from planner.validation import Document
from planner.wording import choose_from, room_name, short_date, some

Action = Literal["tell", "move", "postpone", "cancel", "add", "close", "open", "restore"]


class Edit(Settings):
    """One change by hand. Each action reads the fields that name it."""

    action: Action = option(
        "tell, move, postpone or cancel a case; add an urgent one; close a room or open an extra "
        "session; restore the timetable of a day.",
        ...,
    )
    case_id: tuple[Name, ...] = option("The case. tell and postpone take several.", ())
    date: Date | None = option(
        "move, close, open, restore: the day. postpone, add: the first day that will do."
    )
    until: Date | None = option("tell: all up to this day. close: the last day. add: the due date.")
    room: Name | None = option("move, open. close, restore: by default every room.")
    kind: Kind | None = option("move, close, open: the part of the day.")
    start: TimeOfDay | None = option("move: by default the first time that is free.")
    discipline: Name | None = option("add, open.")
    duration: float | None = option("add: minutes.", gt=0, le=DAY_MINUTES)
    priority: Name | None = option("add: by default the most urgent class.")
    procedure: Name | None = option("add.")
    surgeon: Name | None = option(
        "add. open: its owner. close: the surgeon who is away, in place of a room."
    )
    equipment: tuple[Name, ...] = option("add.", ())
    ward: Name | None = option("add.")
    nights: int = option("add.", 0, ge=0, le=MAX_NIGHTS)
    icu_nights: int = option("add.", 0, ge=0, le=MAX_NIGHTS)
    note: Name | None = option("close: why.")

    def needs(self, field: str) -> Any:
        if not (value := getattr(self, field)):
            cause = f"The {field.replace('_', ' ')} is not given"
            raise InputError(Fault(cause, "Give it", code="missing", setting=field))
        return value


def edited(hospital: Hospital, edit: Edit, now: dt.date | None = None) -> Changed:
    """Make the change. Whoever loses a place by it is booked again, and other gaps stay open."""
    for field in ("case_id", "procedure", "note"):
        given = getattr(edit, field) or ""
        if not "".join(given).isprintable():
            raise _refusal(
                f"The {field.replace('_', ' ')} holds a control character", "Retype it", field
            )
    return _ACTIONS[edit.action](hospital, edit, now)


def _tell(hospital: Hospital, edit: Edit, now: dt.date | None) -> Changed:
    """A patient who has lost a date and has no other is taken off the list of calls.

    For a day that has passed, it confirms that the patient knew of it.
    """
    booked = hospital.appointments
    ids = hospital.until(edit.until) if edit.until and not edit.case_id else edit.needs("case_id")
    if strangers := [i for i in ids if i not in booked and i not in hospital.to_phone]:
        raise _refusal(f"Case {some(strangers)} has no date to be told", "Book it first", "case_id")
    after = hospital.telling(ids, now or hospital.today)
    proposed = (case_id for case_id in ids if hospital.state(case_id) == "proposed")
    count = len({*proposed, *hospital.to_phone, *hospital.never_told}.intersection(ids))
    return Changed(hospital, after, f"Told {ids[0] if len(ids) == 1 else f'{count:,} patients'}")


def _move(hospital: Hospital, edit: Edit, now: dt.date | None) -> Changed:
    """It also books a case that has no date. Nobody else loses a place by it."""
    case_id, date, room = _known(hospital, edit)[0], _open_day(hospital, edit), edit.needs("room")
    if case_id not in hospital.to_operate():
        raise _refusal(f"Case {case_id} is not waiting", "Put it back on the list first", "case_id")
    postponed = {i: min(on, date) if i == case_id else on for i, on in hospital.postponed.items()}
    diary = diary_of(hospital.changed(postponed=postponed))
    calls = dict(hospital.to_phone)
    if case_id in diary.booked:
        was = diary.take_out(case_id)
        # What is agreed with the patient now replaces any date that the export promises.
        calls |= {case_id: was} if was.state == "told" else {}
        if case_id in calls and was.session.on != date:
            diary.release(case_id)
    case = diary.cases[case_id]
    sessions = [s for s in diary.sessions(monday_of(date)) if (s.on, s.room) == (date, room)]
    sessions = [s for s in sessions if edit.kind in (None, s.kind, *HALVES_OF[s.kind])]
    sessions = [s for s in sessions if s.discipline == case.discipline] or sessions
    where = f"{room_name(room)} on {short_date(date)}"
    if not sessions:
        raise _refusal(f"No such session is being booked in {where}", "Choose another", "room")
    if start := edit.start and edit.start.replace(second=0, microsecond=0, tzinfo=None):
        sessions.sort(key=lambda session: diary.open[session].hours.minutes_to(start))
        placed = diary.place_at(case, Appointment(sessions[0], start))
    else:
        placed = any(diary.place(case, session, retime=True) for session in sessions)
    if not placed:
        rules = diary.obstacles(case, sessions[0], start)
        raise InputError(*(Fault(r, "", setting=r.code, case_id=case_id) for r in rules))
    after = hospital.changed(
        appointments=hospital.appointments | diary.booked,
        postponed=postponed,
        moved=hospital.moved | {case_id},
        to_phone=calls,
    )
    return Changed(hospital, mended(hospital, after, now), f"Booked {case_id} in {where}")


def _postpone(hospital: Hospital, edit: Edit, now: dt.date | None) -> Changed:
    """It also puts back a case that was cancelled, or whose day passed without an operation."""
    ids, postponed = _known(hospital, edit), dict(hospital.postponed)
    for case_id in ids:
        own = hospital.appointments.get(case_id)
        next_week = monday_of(own.session.on) + WEEK if own and own.state != "done" else None
        postponed[case_id] = edit.date or next_week or hospital.today
    after = hospital.changed(
        appointments={i: own for i, own in hospital.appointments.items() if i not in ids},
        postponed=postponed,
        cancelled=hospital.cancelled - {*ids},
    )
    _refuse_faults(hospital.theatre, [hospital.cases[case_id] for case_id in ids])
    verb = "Postponed" if hospital.to_operate().keys() & ids else "Put back"
    return Changed(hospital, mended(hospital, after, now, ids), f"{verb} {some(ids)}")


def _cancel(hospital: Hospital, edit: Edit, now: dt.date | None) -> Changed:
    ids = _known(hospital, edit)
    after = hospital.changed(
        appointments={i: own for i, own in hospital.appointments.items() if i not in ids},
        cancelled=hospital.cancelled | {*ids},
    )
    return Changed(hospital, mended(hospital, after, now), f"Took {some(ids)} off the list")


def _add(hospital: Hospital, edit: Edit, now: dt.date | None) -> Changed:
    """The case goes ahead of every proposed one, but never takes the place of one who was told."""
    theatre, case_id = hospital.theatre, edit.needs("case_id")[0]
    if case_id in hospital.cases:
        cause = f"Case {case_id} is known already"
        raise InputError(
            Fault(cause, "Move it, or give another id", code="duplicate", setting="case_id")
        )
    classes = theatre.priorities
    case = Case(
        case_id,
        edit.needs("discipline"),
        edit.needs("duration"),
        edit.priority or min(classes, key=lambda name: classes[name].max_wait_days),
        entered_on=min(hospital.today, now or hospital.today),
        due_on=edit.until or (edit.date or hospital.today) + 6 * DAY,
        not_before=edit.date,
        must_do=True,
        **edit.model_dump(
            include={"procedure", "surgeon", "equipment", "ward", "nights", "icu_nights"}
        ),
    )
    _refuse_faults(theatre, [case])
    after = hospital.changed(
        cases=hospital.cases | {case_id: case}, added=hospital.added | {case_id}
    )
    after = mended(hospital, after, now, [case_id])
    return Changed(hospital, after, f"Added urgent case {case_id}", new=(case_id,))


def _close(hospital: Hospital, edit: Edit, now: dt.date | None) -> Changed:
    date, kind = _open_day(hospital, edit), edit.kind or "full-day"
    if edit.until and edit.until < date:
        raise _refusal("The last day is before the first", "Swap them", "until")
    period = Period(date=date, until=edit.until, kind=kind, note=edit.note or "")
    when = short_date(date) + (f" to {short_date(edit.until)}" if edit.until else "")
    when += "" if kind == "full-day" else f", {kind}"
    if edit.surgeon:
        after = _with_entry(hospital, "away", Absence(**dict(period), surgeon=edit.surgeon))
        summary = f"{hospital.theatre.surgeon_name(edit.surgeon)} is away on {when}"
    else:
        closure = Closure(**dict(period), rooms=(edit.room,) if edit.room else None)
        after = _with_entry(_without_extras(hospital, closure), "closed", closure)
        summary = f"Closed {room_name(edit.room) if edit.room else 'every room'} on {when}"
    return Changed(hospital, mended(hospital, after, now), summary)


def _open(hospital: Hospital, edit: Edit, now: dt.date | None) -> Changed:
    date, room, code = _open_day(hospital, edit), edit.needs("room"), edit.needs("discipline")
    extra = ExtraSession(
        date=date, room=room, discipline=code, kind=edit.kind or "full-day", surgeon=edit.surgeon
    )
    summary = f"Added a session for {code} in {room_name(room)} on {short_date(date)}"
    cleared = _without_extras(hospital, Closure(date=date, kind=extra.kind, rooms=(room,)))
    after = _with_entry(cleared, "extra", extra)
    owner = f", for {hospital.theatre.surgeon_name(edit.surgeon)}" if edit.surgeon else ""
    return _with_more_time(hospital, after, now, summary + owner)


def _restore(hospital: Hospital, edit: Edit, now: dt.date | None) -> Changed:
    """Remove the closure, absence or extra session that starts on the date."""
    date = edit.needs("date")

    def named(entry: Any) -> bool:
        about = getattr(entry, "rooms", None) or [getattr(entry, "room", None)]
        surgeon = getattr(entry, "surgeon", None)
        whose = edit.room in about and edit.surgeon in (surgeon, None if edit.room else surgeon)
        return bool(entry.date == date and whose and edit.kind in (None, entry.kind))

    after = hospital
    for key in ("closed", "away", "extra"):
        after = _rewritten(after, key, lambda own: [entry for entry in own if not named(entry)])
    if after.theatre == hospital.theatre:
        raise _refusal(
            "Nothing of that kind starts on that day", "Check the day and the room", "date"
        )
    return _with_more_time(hospital, after, now, f"Restored the timetable from {short_date(date)}")


def _with_more_time(
    before: Hospital, after: Hospital, now: dt.date | None, summary: str
) -> Changed:
    """A session also counts as new if it has another owner, or its owner is back."""
    old, new = (
        {
            (dated, session.owner, session.is_vacant)
            for dated, session in Diary(hospital).open.items()
        }
        for hospital in (before, after)
    )
    added = {dated for dated, *_ in new - old}
    return Changed(before, mended(before, after, now, offered=added), summary)


def _without_extras(hospital: Hospital, closure: Closure) -> Hospital:
    """An extra session stands in spite of a closure, so what is closed of it is taken away."""

    def left_of(extra: ExtraSession) -> list[ExtraSession]:
        last = extra.until or extra.date
        overlaps = extra.date <= (closure.until or closure.date) and closure.date <= last
        halves = [h for h in HALVES_OF[extra.kind] if h not in HALVES_OF[closure.kind]]
        if (
            not overlaps
            or extra.room not in (closure.rooms or [extra.room])
            or extra.kind in halves
        ):
            return [extra]
        left = []
        for date in (extra.date + n * DAY for n in range((last - extra.date).days + 1)):
            if not closure.covers(date):
                left.append(extra.model_copy(update={"date": date, "until": None}))
            elif halves and halves[0] in hospital.theatre.sessions:
                own = extra.model_dump(include={"room", "discipline", "surgeon", "note"})
                left.append(ExtraSession(date=date, kind=halves[0], **own))
        return left

    return _rewritten(hospital, "extra", lambda own: [e for extra in own for e in left_of(extra)])


def _with_entry(hospital: Hospital, key: str, entry: Period) -> Hospital:
    theatre = hospital.theatre
    for field, what, known in (
        ("rooms", "room", theatre.rooms),
        ("room", "room", theatre.rooms),
        ("surgeon", "surgeon", theatre.surgeons),
        ("discipline", "discipline", theatre.disciplines),
    ):
        given = getattr(entry, field, None)
        if (name := given[0] if isinstance(given, tuple) else given) and name not in known:
            raise _refusal(f"The theatre has no {what} {name!r}", choose_from(name, known), what)
    if key == "extra" and entry.kind not in theatre.sessions:
        raise _refusal(
            f"The theatre has no hours for a {entry.kind} session", "Choose another", "kind"
        )
    return _rewritten(hospital, key, lambda own: list(dict.fromkeys([*own, entry])))


def _rewritten(hospital: Hospital, key: str, change: Callable[[Any], list[Any]]) -> Hospital:
    """Change one table of the calendar, and the record of what was entered in it by hand."""
    calendar, edits = (
        own.model_copy(update={key: tuple(change(getattr(own, key)))})
        for own in (hospital.theatre.calendar, hospital.calendar_edits)
    )
    theatre = Document(None, dict(hospital.theatre) | {"calendar": calendar}).settings(Theatre)
    return hospital.changed(theatre=theatre, calendar_edits=edits)


def _known(hospital: Hospital, edit: Edit) -> tuple[str, ...]:
    ids: tuple[str, ...] = edit.needs("case_id")
    if strangers := [case_id for case_id in ids if case_id not in hospital.cases]:
        cause = f"The list has no case {some(strangers)}"
        raise InputError(Fault(cause, "Check the id", code="unknown", setting="case_id"))
    return ids


def _open_day(hospital: Hospital, edit: Edit) -> dt.date:
    date: dt.date = edit.needs("date")
    if date < hospital.today:
        remedy = f"Choose {short_date(hospital.today)} or later"
        raise _refusal(f"{short_date(date)} {date.year} has passed", remedy, "date")
    return date


def _refuse_faults(theatre: Theatre, cases: list[Case]) -> None:
    if faults := usable_cases(theatre, cases)[1]:
        raise InputError(*faults)


def _refusal(cause: str, remedy: str, setting: str) -> InputError:
    return InputError(Fault(cause, remedy, setting=setting))


_ACTIONS: dict[Action, Callable[[Hospital, Edit, dt.date | None], Changed]] = {
    "tell": _tell,
    "move": _move,
    "postpone": _postpone,
    "cancel": _cancel,
    "add": _add,
    "close": _close,
    "open": _open,
    "restore": _restore,
}
