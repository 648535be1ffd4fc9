"""The urgent patients who will not be on time, and what would help each of them."""

from planner.booking.diary import Diary
from planner.booking.hospital import DatedSession, monday_of
from planner.model.cases import Case
from planner.wording import room_name, short_date


def late_urgent(diary: Diary) -> list[Case]:
    """Those whose due date is still to come are first, since they can still be helped."""

    def is_late(case: Case) -> bool:
        if booked := diary.booked.get(case.case_id):
            return booked.session.on > case.due_on
        return monday_of(case.due_on) <= diary.mondays[-1]

    late = [
        case for case in diary.cases.values() if case.priority in diary.urgent and is_late(case)
    ]
    return sorted(late, key=lambda case: (case.due_on < diary.today, case.due_on, case.case_id))


def remedy(diary: Diary, case: Case) -> str:
    if case.hold:
        return "It is on hold. End the hold in the next export."
    if case.due_on < diary.today:
        return f"Its due date has passed. {_extra_session(diary, case)} could bring it forward."
    if case.pin and case.pin.on > case.due_on:
        return f"It is promised {short_date(case.pin.on)}. Agree an earlier day."
    if case.ready_on > case.due_on:
        return f"It is not ready before {short_date(case.ready_on)}. Ask for an earlier day."
    booked = diary.take_out(case.case_id) if case.case_id in diary.booked else None
    found = _in_time(diary, case)
    if booked:
        diary.put(case.case_id, booked)
    return found


def _in_time(diary: Diary, case: Case) -> str:
    extra = f"{_extra_session(diary, case)} by {short_date(case.due_on)}"
    sessions = [s for monday in diary.weeks for s in diary.sessions(monday, case.discipline)]
    sessions = [session for session in sessions if diary.today <= session.on <= case.due_on]
    if not sessions:
        return f"Its specialty has no session by then. {extra} would help."
    if bar := diary.limits.bar_from_all(case, (diary.open[session] for session in sessions)):
        is_of_the_theatre = bar.rule.packed or "surgeon" in bar.rule.reads
        help = f"{extra} would help." if is_of_the_theatre else "That would have to change."
        return f"{diary.limits.says(bar)} {help}"
    allowed = [session for session in sessions if diary.allows(case, session)]
    long_enough = [session for session in allowed if diary.free(session) >= diary.slots(case)]
    obstacles = {session: diary.obstacles(case, session) for session in long_enough}
    if free := [session for session in long_enough if not obstacles[session]]:
        return f"It fits in {_where(free[0])}. Move it there."
    if long_enough:
        session = long_enough[-1]
        return f"It would be in time in {_where(session)}, but for this: {obstacles[session][0]}"
    session = max(allowed, key=diary.free)
    lacking = (diary.slots(case) - diary.free(session)) * diary.theatre.slot_minutes
    return f"{extra} would help, or freeing {lacking} minutes in {_where(session)}."


def _extra_session(diary: Diary, case: Case) -> str:
    theatre = diary.theatre
    surgeon = (
        f" with {theatre.surgeon_name(case.surgeon)}" if case.surgeon and theatre.surgeons else ""
    )
    minutes = diary.slots(case) * theatre.slot_minutes
    return f"An extra {case.discipline} session of {minutes} minutes{surgeon}"


def _where(session: DatedSession) -> str:
    return f"{room_name(session.room)} on {short_date(session.on)}"
