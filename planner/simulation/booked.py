"""A week of a trajectory that gives notice: the step of `theatre book`, and then the telling."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from planner.booking.forecast import REMEMBERED, first_seen, urgent_limits
from planner.booking.hospital import WEEK, Appointment, Hospital, monday_of
from planner.booking.rebooking import Watcher, rebooked
from planner.limits import USUAL_BOOKED_WEEKS
from planner.model.cases import Booking, Case
from planner.model.schedule import Schedule
from planner.model.theatre import Theatre
from planner.simulation.bookings import Bookings
from planner.timetable.build import week_rules
from planner.timetable.handover import Reference
from planner.week.assembly import plan_of
from planner.week.options import Options
from planner.week.plan import Plan
from planner.week.planned import planned_session

#: Plans the week of a Monday under the policy, for these cases and from this reference.
#: It gives None in a week in which the policy keeps the schedule.
Chooser = Callable[[dt.date, Sequence[Case], Schedule | None], Plan | None]


class Simulated(Hospital):
    """Its policy sets a week's sessions when the week is told. Later ones are like the last."""

    standing: Schedule = frozenset()

    def schedule_for(self, monday: dt.date) -> Schedule:
        return self.schedules.get(monday, self.standing)


def told_weeks(theatre: Theatre, monday: dt.date) -> list[dt.date]:
    """Without notice, the patients of the coming week must still be told."""
    return [monday + ahead * WEEK for ahead in range(max(1, theatre.notice_weeks))]


def with_schedules(
    bookings: Bookings,
    theatre: Theatre,
    cases: Mapping[str, Case],
    monday: dt.date,
    standing: Schedule | None,
    choose: Chooser,
) -> tuple[Bookings, Schedule | None]:
    """Let the policy set the weeks that are about to be told. Also gives what it then stands at."""
    schedules, distances = dict(bookings.schedules), dict(bookings.distances)
    fixed = {i: booked for i, booked in bookings.appointments.items() if booked.state != "proposed"}
    settled = {monday_of(on) for on in {booked.session.on for booked in fixed.values()}}
    waiting = [case for case_id, case in cases.items() if case_id not in fixed]
    stays = _stays(theatre, cases, fixed)
    for week in (week for week in told_weeks(theatre, monday) if week not in distances):
        reference = None if standing is None else Reference.of(standing, week, stays, {})
        plan = None if week in settled else choose(week, waiting, reference)
        distances[week] = plan.distance if plan else 0
        if plan:
            schedules[week], standing = plan.schedule, frozenset(plan.next_reference)
            waiting, stays = list(plan.waiting), stays + Counter(plan.stays)
        elif standing is not None:
            schedules[week] = standing
    return bookings.model_copy(update={"schedules": schedules, "distances": distances}), standing


def booked_and_told(
    bookings: Bookings,
    theatres: tuple[Theatre, Theatre],
    cases: Mapping[str, Case],
    days: tuple[dt.date, dt.date],
    standing: Schedule | None,
    watcher: Watcher,
) -> tuple[Plan, Bookings]:
    """The coming week, and all the bookings once its patients and the next weeks' have been told.

    `theatres` are the one in which the bookings were made and the one in use. `days` are that of
    the export and the coming Monday.
    """
    (earlier, theatre), (today, monday) = theatres, days
    done = {i for i, booked in bookings.appointments.items() if booked.state == "done"}
    hospital = Simulated.model_construct(
        **{name: getattr(bookings, name) for name in Bookings.model_fields.keys() - {"distances"}},
        theatre=theatre,
        today=monday,
        weeks=max(USUAL_BOOKED_WEEKS, theatre.notice_weeks),
        cases=dict(cases),
        exported=frozenset(cases.keys() - done),
        standing=standing or frozenset(),
    )
    hospital = hospital.changed(watched_after=bookings.watched_after or first_seen(hospital))
    after = rebooked(hospital.changed(theatre=earlier), hospital, watcher=watcher)
    after = after.telling(
        after.until(told_weeks(theatre, monday)[-1] + WEEK - dt.timedelta(1)), today
    )
    names = "appointments", "to_phone", "moved", "watched_after"
    return _coming_week(after), bookings.model_copy(update={n: getattr(after, n) for n in names})


def after_the_week(
    bookings: Bookings,
    theatre: Theatre,
    cases: Mapping[str, Case],
    monday: dt.date,
    cancelled: frozenset[str],
) -> Bookings:
    """The bookings of these `cases` on the Monday after. Whoever was cancelled is owed a date.

    Of those who were operated on, only what booking still reads is remembered.
    """
    urgent, appointments = urgent_limits(theatre), dict[str, Appointment]()
    for case_id, booked in bookings.appointments.items():
        if (case := cases.get(case_id)) is None or case_id in cancelled:
            continue
        if booked.session.on >= monday:
            appointments[case_id] = booked
            continue
        is_in_bed = max(case.nights, case.icu_nights) > (monday - booked.session.on).days
        if is_in_bed or (
            case.priority in urgent and monday - case.entered_on < REMEMBERED + 4 * WEEK
        ):
            appointments[case_id] = (
                booked if booked.state == "done" else replace(booked, state="done")
            )
    owed = bookings.to_phone | {
        case_id: bookings.appointments[case_id] for case_id in sorted(cancelled)
    }
    return Bookings.model_construct(
        appointments=appointments,
        to_phone={case_id: was for case_id, was in owed.items() if case_id in cases},
        moved=frozenset(bookings.moved.intersection(appointments)),
        schedules={week: held for week, held in bookings.schedules.items() if week >= monday},
        distances={week: count for week, count in bookings.distances.items() if week >= monday},
        watched_after=bookings.watched_after,
    )


def _stays(
    theatre: Theatre, cases: Mapping[str, Case], appointments: Mapping[str, Appointment]
) -> Counter[tuple[str, dt.date]]:
    staying = (
        (cases[case_id], booked.session.on)
        for case_id, booked in (appointments.items() if theatre.wards else ())
    )
    return Counter(night for case, on in staying for night in theatre.nights(case, on))


def _coming_week(hospital: Hospital) -> Plan:
    """It has passed the checker as part of the bookings, and claims no bound."""
    theatre, monday, cases = hospital.theatre, hospital.today, hospital.cases
    inside = {
        i: b for i, b in hospital.appointments.items() if 0 <= (b.session.on - monday).days < 7
    }
    others = {i: b for i, b in hospital.appointments.items() if i not in inside}
    reference = Reference.of(
        hospital.schedule_for(monday) or (), monday, _stays(theatre, cases, others), {}
    )
    week = week_rules(theatre, monday, "F_E", reference, monday)
    lists = {session: list[Booking]() for session in week.sessions}
    for case_id, booked in inside.items():
        lists[booked.session.undated].append(Booking(cases[case_id], booked.start))
    sessions = [planned_session(week.open(s), week.open(s).by_time(lists[s])) for s in lists]
    scores = week.scores(theatre.objective, [cases[case_id] for case_id in inside])
    untold = [
        case for case_id, case in cases.items() if hospital.state(case_id) in (None, "proposed")
    ]
    return plan_of(week, Options(), scores, untold, sessions)
