"""A change in JSON's types and in words, as the command and the server both give it."""

from typing import Any

from planner.booking.cautions import notes
from planner.booking.exports import Changed
from planner.booking.hospital import Appointment, moves
from planner.booking.overview import Overview
from planner.wording import room_name, short_date

MOVES = {
    "booked": "newly booked",
    "moved": "moved",
    "retimed": "new start time",
    "unbooked": "back on the waiting list",
    "removed": "no longer on the list",
}


def in_words(appointment: Appointment | None) -> str:
    if appointment is None:
        return "no date"
    session = appointment.session
    return f"{short_date(session.on)} {appointment.start:%H:%M}, {room_name(session.room)}"


def change_record(changed: Changed, overview: Overview) -> dict[str, Any]:
    """`to_phone` has every call that is still to be made, also those of earlier changes."""
    after = changed.after
    return {
        "summary": changed.summary,
        "new": list(changed.new),
        "gone": list(changed.gone),
        "changes": [
            {
                "case_id": m.case_id,
                "change": m.what,
                "was": _place(m.before),
                "now": _place(m.after),
            }
            for m in moves(changed.before, after)
        ],
        "to_phone": [
            {"case_id": i, "was": _place(was), "now": _place(after.appointments.get(i))}
            for i, was in after.calls
        ],
        "notes": notes(overview),
        "assumptions": list(after.assumptions),
    }


def _place(appointment: Appointment | None) -> dict[str, str] | None:
    if appointment is None:
        return None
    on, room, *_ = appointment.session
    return {"date": str(on), "start": f"{appointment.start:%H:%M}", "room": room}
