"""Random months of exports and edits, on random small theatres. After each step the promises hold.

THEATRE_TEST_EXAMPLES=2000 makes a long run of it.
"""

import datetime as dt
import os
import random
from collections import Counter
from dataclasses import replace

import pytest

from planner.booking.edits import Edit, edited
from planner.booking.exports import Export, with_export
from planner.booking.hospital import Hospital
from planner.booking.overview import Overview
from planner.errors import InputError
from planner.model.cases import Booking, Case, Pin
from planner.model.schedule import KINDS
from planner.rules.checker import broken_rules
from planner.timetable.build import week_rules
from planner.timetable.handover import Reference
from tests.theatres import MONDAY, theatre

MONTHS = int(os.environ.get("THEATRE_TEST_EXAMPLES", 20))
DAY = dt.timedelta(days=1)


class Month:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.count = 0
        cells = ["X", "Y", "X/Y", "Y/X", "X/-", "-"]
        settings = {
            "slot_minutes": chance.choice([30, 60]),
            "turnover_minutes": chance.choice([0, 0, 10]),
            "days": ["Mon", "Tue", "Fri"],
            "rooms": ["1", "2"],
            "sessions": {
                "morning": {"start": "08:00", "minutes": 270, "slack_minutes": 30},
                "afternoon": {"start": "13:00", "minutes": 240},
                "full-day": {"start": "08:00", "minutes": 540, "slack_minutes": 60},
            },
            "objective": chance.choice(["f1", "f2", "urgent-first"]),
            "urgent_share": chance.choice([0, 0.2]),
            "notice_weeks": chance.choice([0, 0, 2, 5]),
            "min_notice_days": chance.choice([0, 0, 5]),
        }
        if self.sometimes(0.9):
            settings["schedule"] = {room: chance.choices(cells, k=3) for room in "12"}
        if self.sometimes(0.5):
            settings["wards"] = {"W": {"beds": chance.randint(1, 4)}}
        if self.sometimes(0.4):
            settings["surgeons"] = {
                "a": {"available": ["Mon", "Tue morning", "Fri afternoon"]},
                "b": {"max_minutes_per_day": 300},
            }
            owned = {"room": "1", "day": "Tue", "discipline": "X", "surgeon": "a"}
            fortnightly = owned | {"every_weeks": 2, "from": MONDAY + DAY}
            settings["rota"] = [fortnightly] * ("schedule" in settings and self.sometimes(0.6))
            settings["equipment"] = {"robot": {"units": 1}}
        self.hospital = Hospital(theatre=theatre(**settings), today=MONDAY)
        self.listed = {}

    def sometimes(self, share):
        return self.chance.random() < share

    def day(self):
        return self.hospital.today + self.chance.randrange(16) * DAY

    def arrival(self):
        chance, self.count = self.chance, self.count + 1
        priority, entered = chance.choice("AC"), self.hospital.today - chance.randint(1, 80) * DAY
        pin = Pin(self.day(), chance.choice([None, "1"]), chance.choice([None, None, *KINDS]))
        leaves = self.day() if self.sometimes(0.1) else None
        return Case(
            f"c{self.count}",
            chance.choice("XY"),
            chance.choice([30, 50, 60, 110, 120, 180, 300]),
            priority,
            entered,
            entered + {"A": 30, "C": 90}[priority] * DAY,
            not_before=self.day() if self.sometimes(0.05) else None,
            must_do=self.sometimes(0.03),
            pin=pin if self.sometimes(0.05) else None,
            surgeon=chance.choice([None, None, "a", "a", "b", "b", "b + a"]),
            equipment=("robot",) if self.sometimes(0.1) else (),
            nights=chance.choice([0, 0, 0, 1, 3, 9]),
            nights_before=int(self.sometimes(0.1)),
            unavailable_from=leaves,
            unavailable_until=leaves and leaves + 4 * DAY,
            hold=self.sometimes(0.04),
            first=self.sometimes(0.1),
            last=self.sometimes(0.1),
            patient_id=chance.choice("pq") if self.sometimes(0.2) else None,
        )

    def export(self):
        """It may lag: those who are done or were cancelled often stay on it."""
        self.listed = {i: case for i, case in self.listed.items() if self.sometimes(0.93)}
        for case_id, case in self.listed.items():
            if self.sometimes(0.03):
                self.listed[case_id] = replace(
                    self.arrival(), case_id=case_id, entered_on=case.entered_on
                )
        arrivals = [
            self.arrival() for _ in range(8 if self.listed else self.chance.choice([8, 45]))
        ]
        self.listed |= {case.case_id: case for case in arrivals}
        return with_export(self.hospital, Export(list(self.listed.values())), 3).after

    def edit(self):
        chance, hospital = self.chance, self.hospital
        action = chance.choice(
            [
                "tell",
                "tell",
                "move",
                "move",
                "postpone",
                "cancel",
                "add",
                "close",
                "close",
                "open",
                "restore",
            ]
        )
        fields = {"action": action, "case_id": [chance.choice(sorted(hospital.cases))]}
        fields |= {"date": self.day(), "room": chance.choice("12"), "kind": chance.choice(KINDS)}
        if action == "tell" and self.sometimes(0.7):
            fields = {"action": action, "until": self.day()}
        elif action == "move":
            start = dt.time(chance.randint(8, 16), chance.choice([0, 20]))
            fields |= {"kind": None, "start": start if self.sometimes(0.2) else None}
            case_id = chance.choice(sorted(hospital.to_operate()) or [None])
            places = Overview(hospital).could_take(case_id) if case_id else {}
            if free := [session for session, fits in places.items() if fits]:
                on, room, kind, _ = chance.choice(free)
                fields |= {"case_id": [case_id], "date": on, "room": room, "kind": kind}
        elif action in ("add", "open"):
            new = self.arrival()
            fields |= {"case_id": [new.case_id], "discipline": new.discipline}
            fields |= {
                "duration": new.duration_minutes,
                "nights": new.nights,
                "surgeon": new.surgeon,
            }
        elif action == "close" and hospital.theatre.surgeons and self.sometimes(0.3):
            fields["surgeon"] = "b"
        elif action == "restore" and (closed := hospital.theatre.calendar.closed):
            fields |= {"date": closed[0].date, "room": closed[0].rooms[0], "kind": closed[0].kind}
        return Edit(**fields)


def assert_keeps_the_rules(hospital):
    """The whole checker on each week, built here from the stored appointments alone."""
    own, cases = hospital.theatre, hospital.to_operate()
    coming = {i: a for i, a in hospital.appointments.items() if a.state != "done"}
    assert all(a.session.on >= hospital.today for a in coming.values())
    seen = set()
    for monday in hospital.mondays:
        inside = {i for i, a in coming.items() if 0 <= (a.session.on - monday).days < 7}
        stays = Counter(
            (ward, a.session.on + night * DAY)
            for i, a in hospital.appointments.items()
            if i not in inside
            for ward, night in own.stay(hospital.cases[i])
        )
        schedule = own.master_schedule() if own.schedule else hospital.schedules.get(monday, ())
        reference = Reference.of(schedule, monday, stays, {})
        week = week_rules(own, monday, "F_E", reference, hospital.today)
        come_in = {i for i in inside if cases[i].has_come_in(coming[i].session.on, hospital.today)}
        week = replace(week, admitted=frozenset(come_in))
        timetable = {session: [] for session in (*week.reference, *week.granted)}
        for case_id in inside:
            booked = coming[case_id]
            timetable[booked.session.undated].append(Booking(cases[case_id], booked.start))
            assert not cases[case_id].pin or cases[case_id].pin.on == booked.session.on
        assert broken_rules(week, [cases[i] for i in inside], timetable) == []
        seen |= inside
    assert seen == coming.keys()


def assert_nobody_new_has_come_in(before, after):
    def in_hospital(hospital):
        booked = hospital.appointments.items()
        return {
            i
            for i, a in booked
            if after.cases.get(i, hospital.cases[i]).has_come_in(a.session.on, after.today)
        }

    assert not after.theatre.wards or in_hospital(after) <= in_hospital(before)


def assert_keeps_word(before, after, edit):
    """Nobody told moves but for their own change or the calendar, and then somebody phones them."""
    named = edit.case_id if edit and edit.action in ("move", "postpone", "cancel") else ()
    calendar = edit and edit.action in ("close", "open", "restore")
    for case_id, was in before.appointments.items():
        now = after.appointments.get(case_id)
        if was.state == "done" and case_id not in named:
            assert now == was
        elif was.state == "told" and now and now.when == was.when:
            assert now.state == "told"
        elif was.state == "told":
            assert after.to_phone[case_id].when == was.when
            assert now is None or now.state == "proposed"
            changed = before.cases[case_id] != after.cases.get(case_id)
            assert case_id in named or changed or (calendar and was.session.on == edit.date)
    assert not after.cancelled & after.appointments.keys()


def assert_proposed_stay(before, after, edit):
    """A booking placed by hand leaves its day only for its own change, or for a broken rule.

    By hand, so does any other, but to let in one who goes first or to take a session that is added.
    """
    was, now, cases = before.appointments, after.appointments, after.to_operate()
    changed = {i for i in cases if before.cases.get(i) != after.cases[i]}
    named = {*(edit.case_id if edit else ())}
    arrived = [cases[i] for i in cases.keys() & now.keys() if was.get(i) != now[i]]
    for case_id in (was.keys() & cases.keys()) - changed - named:
        day = was[case_id].session.on
        if was[case_id].state != "proposed" or (case_id in now and now[case_id].session.on == day):
            continue
        if edit and edit.action in ("close", "open", "restore") and edit.date == day:
            continue
        assert case_id not in before.moved or (not edit and changed & was.keys())
        owed = {*before.to_phone, *after.to_phone, *named}
        assert not edit or any(
            own.must_do or own.pin or own.priority == "A" or own.case_id in owed for own in arrived
        )


def assert_gives_notice(before, after, edit):
    cases, least = after.to_operate(), after.theatre.min_notice_days
    for case_id, booked in after.appointments.items():
        was = before.appointments.get(case_id)
        if booked.state == "done" or (was and was.session.on == booked.session.on):
            continue
        case, by_hand = cases[case_id], edit and edit.action == "move" and case_id in edit.case_id
        is_exempt = case.priority == "A" or case.pin or case.must_do or by_hand
        assert is_exempt or (booked.session.on - after.today).days >= least


@pytest.mark.parametrize("first", range(0, MONTHS, 20))
def test_every_step_keeps_the_rules_and_our_word(first):
    done = Counter()
    for seed in range(first, first + 20):
        month = Month(seed)
        for step in range(16):
            edit = month.edit() if step and month.sometimes(0.8) else None
            if step and month.sometimes(0.2):
                later = month.hospital.today + month.chance.choice([1, 3, 7]) * DAY
                month.hospital = month.hospital.on(later)
            before = month.hospital
            print(seed, step, edit and edit.model_dump(exclude_defaults=True))
            try:
                after = edited(before, edit).after if edit else month.export()
            except InputError:
                assert edit, seed
                continue
            assert_keeps_the_rules(after)
            assert_nobody_new_has_come_in(before, after)
            assert_keeps_word(before, after, edit)
            assert_proposed_stay(before, after, edit)
            assert_gives_notice(before, after, edit)
            assert Hospital.model_validate_json(after.model_dump_json()) == after
            overview = Overview(after)
            assert (
                overview.prospects.keys() == after.to_operate().keys() - after.appointments.keys()
            )
            assert all(overview.remedy(case) for case in overview.late_urgent)
            done.update([edit.action if edit else "export", *["call"] * len(after.to_phone)])
            month.hospital = after
    assert done.keys() >= {"export", "tell", "move", "postpone", "cancel", "add", "close", "call"}


def test_the_same_export_again_moves_nobody():
    for seed in range(MONTHS // 2):
        month = Month(seed)
        month.hospital = month.export().on(MONDAY + 7 * DAY)
        first = month.export()
        again = with_export(first, Export(list(month.listed.values())), 3).after
        assert again.appointments == first.appointments, seed
