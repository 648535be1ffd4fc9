"""The limits and the checker share no code, and must still agree on every booking."""

import datetime as dt
import random
from collections import Counter
from itertools import permutations

from planner.model.cases import Booking
from planner.model.theatre import Theatre
from planner.rules.checker import broken_case_rules
from planner.rules.every import RULES
from planner.rules.limits import Limits
from planner.rules.sequencing import clash, timed
from planner.rules.tally import Tally
from planner.timetable.build import week_rules
from tests.solve.coupled.brute_force import MONDAY, tiny_week
from tests.solve.coupled.test_against_brute_force import as_cases


def passes(week, timetable):
    cases = [booking.case for bookings in timetable.values() for booking in bookings]
    return not broken_case_rules(week, cases, timetable)


def timings(session, cases):
    """Every order of the cases, with a pause before any one of them until any whole hour."""
    for order in permutations(cases):
        for paused in range(len(order)):
            for pause in range(session.capacity):
                hour, bookings = session.hours.start.hour, []
                for at, case in enumerate(order):
                    hour += pause * (at == paused)
                    bookings.append(Booking(case, dt.time(min(hour, 23))))
                    hour += session.week.theatre.slots(case)
                yield bookings


def attempts(seed):
    """Try each case in each session, and book some of those that fit."""
    chance, (theatre, cases) = random.Random(seed), tiny_week(seed, 8)
    week = week_rules(Theatre.model_validate(theatre), MONDAY, "F_E", today=MONDAY)
    tally, timetable = Tally(Limits(week)), {session: [] for session in week.sessions}
    for case in as_cases(cases):
        for session in map(week.open, chance.sample(week.sessions, len(week.sessions))):
            yield week, tally, timetable, case, session
            if (
                len(tally.cases[session]) < 2
                and chance.random() < 0.7
                and tally.place(case, session)
            ):
                timetable[session.undated] = timed(session, tally.cases[session])
                break


def test_the_limits_allow_a_booking_exactly_when_the_checker_does():
    seen = Counter()
    for seed in range(160):
        for week, tally, timetable, case, session in attempts(seed):
            obstacle = tally.obstacle(case, session)
            trials = timings(session, [*tally.cases[session], case])
            possible = any(passes(week, timetable | {session.undated: each}) for each in trials)
            assert possible == (obstacle is None), (seed, case, session, obstacle)
            seen[obstacle and type(obstacle.rule)] += 1
    assert seen.keys() == {None, *RULES}


def test_they_also_agree_on_each_start_time():
    seen = Counter()
    for seed in range(1, 80, 2):
        for week, tally, timetable, case, session in attempts(seed):
            for hour in () if any(tally.obstacles(case, session)) else range(8, 18):
                booking, others = Booking(case, dt.time(hour)), timetable[session.undated]
                allowed = not clash(booking, session, others, ())
                assert allowed == passes(week, timetable | {session.undated: [*others, booking]})
                seen[allowed] += 1
    assert min(seen[True], seen[False]) > 100
