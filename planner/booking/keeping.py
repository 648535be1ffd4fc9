"""After a change, put back every appointment that still breaks no rule."""

from dataclasses import replace

from planner.booking.draft import Draft
from planner.booking.hospital import DatedSession, Hospital, monday_of
from planner.model.cases import is_promised
from planner.rules.every import differ


def keep_places(diary: Draft, before: Hospital, after: Hospital) -> list[str]:
    """Fill the empty diary of `after`, and return the ids that have lost their appointment.

    Where two clash, told stays before proposed, and then the case whose facts are unchanged.
    """
    held = {i: booked for i, booked in after.appointments.items() if i in diary.cases}
    edited = {i for i in held if differ(before.cases.get(i, after.cases[i]), after.cases[i])}
    for case_id, booked in held.items():
        pin = diary.cases[case_id].pin
        if booked.session in diary.open and (not pin or pin.on == booked.session.on):
            diary.put(case_id, booked)
    if before.theatre == after.theatre and before.postponed == after.postponed and not edited:
        # Each week passed the checker when it was stored.
        diary.checked = before.appointments
    broken = {monday for monday in diary.unchecked() if diary.broken(monday)}
    for case_id in [i for i in diary.booked if broken and monday_of(held[i].session.on) in broken]:
        diary.take_out(case_id)
    diary.checked = dict(diary.booked)

    def standing(case_id: str) -> tuple[object, ...]:
        case, booked = diary.cases[case_id], held[case_id]
        turn = diary.queue(monday_of(booked.session.on))(case)
        return booked.state != "told", case_id in edited, not is_promised(case), turn

    def that_day(case_id: str, *, own_room: bool) -> list[DatedSession]:
        was = held[case_id].session
        sessions = diary.sessions(monday_of(was.on), diary.cases[case_id].discipline)
        return [s for s in sessions if s.on == was.on and (s.room == was.room) == own_room]

    unsure = sorted(held.keys() - diary.booked.keys(), key=standing)
    for own_room in (True, False):
        for case_id in unsure:
            for session in that_day(case_id, own_room=own_room):
                if case_id not in diary.booked:
                    diary.place_at(diary.cases[case_id], replace(held[case_id], session=session))
    for case_id in unsure:
        for session in that_day(case_id, own_room=True) + that_day(case_id, own_room=False):
            if case_id not in diary.booked:
                diary.place(diary.cases[case_id], session, retime=True)
    lost = [case_id for case_id in unsure if case_id not in diary.booked]
    for case_id in lost:
        if held[case_id].state == "told" or case_id in after.to_phone:
            diary.release(case_id)
            diary.owed.add(case_id)
    diary.by_hand &= diary.booked.keys()
    return lost
