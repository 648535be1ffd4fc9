"""What somebody should look into, in sentences."""

from collections.abc import Iterator

from planner.booking.hospital import DAY, Hospital, monday_of
from planner.booking.overview import Overview
from planner.wording import short_date, some

#: So many urgent patients who could still be on time get a note each.
_NAMED = 10


def notes(overview: Overview) -> list[str]:
    """The urgent patients who will be late, and then the other cautions."""
    hospital, found = overview.hospital, []
    named = [case for case in overview.late_urgent if case.due_on >= hospital.today][:_NAMED]
    for case in named:
        booked = hospital.appointments.get(case.case_id)
        standing = f"is booked for {short_date(booked.session.on)}" if booked else "has no date"
        due = f"Urgent case {case.case_id} is due by {short_date(case.due_on)}, and {standing}."
        found.append(f"{due} {overview.remedy(case)}")
    if others := [case.case_id for case in overview.late_urgent[len(named) :]]:
        text = f"{len(others):,} {'more ' * bool(named)}urgent patient(s) will be late"
        found.append(f"{text}: {some(others)}. Extra sessions could bring them forward.")
    return [*found, *cautions(overview.hospital)]


def cautions(hospital: Hospital) -> Iterator[str]:
    """What somebody should look into, though no rule is broken."""
    if ids := hospital.never_told:
        yield (
            f"{len(ids):,} patient(s) were never told of a day that has now passed, and may still "
            f"be waiting: {some(ids)}. They are not booked again until you put them back. If they "
            "were operated on, mark them as told."
        )
    if ids := hospital.lagging:
        yield (
            f"The day has passed for {len(ids):,} patient(s) whom the export still lists, so they "
            f"are not booked again: {some(ids)}. Put back any who were not operated on."
        )
    unkept, differing, delayed = [], [], []
    end = hospital.mondays[-1] + 6 * DAY
    first_week = monday_of(hospital.today + 2 * DAY) + 6 * DAY
    for case_id, case in hospital.to_operate().items():
        own, pin = hospital.appointments.get(case_id), hospital.cases[case_id].pin
        soon = max(first_week, min(case.due_on, case.ready_on + 6 * DAY))
        if case.pin and not own and case.pin.on <= end:
            unkept.append(f"{case_id} ({case.pin.on})")
        elif pin and own and pin.on != own.session.on and case_id not in hospital.postponed:
            differing.append(f"{case_id} ({pin.on})")
        elif case.must_do and not own:
            delayed.append(f"{case_id} has no date")
        elif case.must_do and own and own.state == "proposed" and own.session.on > soon:
            delayed.append(f"{case_id} waits until {short_date(own.session.on)}")
    if unkept:
        text = f"The date promised in the export cannot be kept for {some(unkept)}."
        yield f"{text} Postpone them, or make room."
    if differing:
        yield f"The export gives another date than the one booked for {some(differing)}."
    if delayed:
        text = f"No early place was found for every urgent case: {some(delayed)}."
        yield f"{text} Add a session, or postpone somebody."
