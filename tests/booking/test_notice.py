"""Time and beds that are kept for urgent patients, and the notice that the others get."""

import random
from dataclasses import replace

import pytest

from planner.booking.draft import Draft
from planner.booking.exports import Export, with_export
from planner.booking.forecast import Forecast, urgent_limits
from planner.booking.hospital import KeptTime
from planner.booking.overview import Overview
from tests import lived
from tests.booking.clinic import after, hospital_with, queue, times
from tests.theatres import case, on, theatre

LIMITS = {"A": {"max_wait_days": 14}, "C": {"max_wait_days": 90}}


def urgent(case_id, waited, hours=2, **more):
    return replace(case(case_id, hours, waited, "A", **more), due_on=on(14 - waited))


def with_notice(cases, **settings):
    return hospital_with(cases, 4, **{"priorities": LIMITS, "notice_weeks": 4} | settings)


def exported(hospital, day, *new):
    later = hospital.on(on(day))
    return with_export(later, Export([*later.to_operate().values(), *new]), 4)


def test_one_who_joins_after_the_others_were_told_is_on_time_only_if_time_was_kept():
    cases, newcomer = [*queue(30), urgent("xa", 1)], urgent("xb", -4)
    for notice_weeks, on_time in ((0, False), (4, True)):
        before = after(with_notice(cases, notice_weeks=notice_weeks), "tell", until=on(27))
        changed = exported(before, 7, newcomer)
        assert (changed.after.appointments["xb"].session.on <= newcomer.due_on) == on_time
        assert not changed.after.to_phone
        assert (
            changed.notes[0].startswith("Urgent case xb is due")
            if not on_time
            else not changed.notes
        )


def test_a_hospital_with_no_urgent_cases_keeps_nothing():
    for hospital in (with_notice(queue(30)), with_notice(queue(30), priorities={"C": LIMITS["C"]})):
        assert (hospital.kept, len(hospital.appointments)) == ((), 16)


def test_kept_time_is_named_and_goes_to_others_when_its_week_is_near():
    before = after(with_notice([*queue(30), urgent("xa", 1)]), "tell", until=on(27))
    week = Overview(before).week_rows()[1]
    assert week["kept_minutes"] + week["booked_minutes"] == week["capacity_minutes"]
    assert on(0) < week["released_on"] <= on(7)
    near = Overview(exported(before, 7).after).week_rows()[0]
    assert (near["kept_minutes"], near["booked_minutes"]) == (0, near["capacity_minutes"])


def test_a_change_by_hand_leaves_kept_time_to_the_urgent():
    before = with_notice([*queue(30), urgent("xa", 1)])
    assert after(before, "close", date=on(1), room="1").kept == before.kept
    told = after(before, "tell", until=on(27))
    added = after(told, "add", "u", discipline="X", duration=120)
    assert added.appointments["u"].session in {kept.session for kept in before.kept}
    assert sum(k.slots for k in added.kept) == sum(k.slots for k in before.kept) - 2


def test_a_bed_is_kept_with_the_time():
    """Routine patients would take both beds on every night, in half of the time."""
    cases = [*queue(30, nights=7), urgent("xa", 1, nights=1)]
    before = after(with_notice(cases, wards={"W": {"beds": 2}}), "tell", until=on(27))
    newcomer = urgent("xb", -4, nights=1)
    assert exported(before, 7, newcomer).after.appointments["xb"].session.on <= newcomer.due_on


def test_kept_time_lies_before_a_case_that_must_be_last():
    cases = [*queue(30, 1, last=True), urgent("xa", 1, hours=1)]
    before = after(with_notice(cases), "tell", until=on(27))
    newcomer = urgent("xb", -4, hours=1)
    assert exported(before, 7, newcomer).after.appointments["xb"].session.on <= newcomer.due_on


@pytest.mark.parametrize("settings", [{"urgent_share": 0.25, "notice_weeks": 0}, {}])
def test_kept_time_does_not_bar_a_long_case_for_good(settings):
    cases = [case("xlong", 4, 300, not_before=on(14)), *queue(30), urgent("xa", 1)]
    assert "xlong" in with_notice(cases, schedule={"1": ["X/-", "-"]}, **settings).appointments


def test_the_forecast_learns_from_every_export():
    """The first list shows no urgent case. One who has been treated since still counts."""
    hospital = with_notice([*queue(30), case("xrecent", 2, 1)])
    assert not hospital.kept
    hospital = exported(hospital, 7, urgent("xa", -4)).after
    hospital = exported(after(hospital, "tell", "xa"), 21, case("xnew", 2, -18)).after
    assert (hospital.state("xa"), bool(hospital.kept)) == ("done", True)


def test_the_forecast_agrees_with_drawing_the_cases():
    """The rate is drawn from the gamma distribution that twelve cases in four weeks leave."""
    chance, hours = random.Random(1), [1, 1, 2, 5] * 3
    forecast = Forecast(theatre(), [case("x", length, 0, "A") for length in hours], 28)
    work = []
    for _ in range(20_000):
        rate, clock, total = chance.gammavariate(12, 1 / 28), 0, 0
        while (clock := clock + chance.expovariate(rate)) < 10:
            total += chance.choice(hours)
        work.append(total)
    kept = forecast.due_within(30 + 10, 0.05)
    beyond = [
        sum(max(0, total - slots) for total in work) / len(work) for slots in (kept - 2, kept + 1)
    ]
    assert beyond[0] > 0.05 * forecast.weekly > beyond[1]
    assert forecast.due_within(30, 0.05) == 0


@pytest.mark.parametrize(("notice_weeks", "classes"), [(0, "A"), (4, "A"), (8, "AB"), (26, "AB")])
def test_a_class_that_cannot_be_given_the_notice_is_urgent_too(notice_weeks, classes):
    limits = {name: {"max_wait_days": days} for name, days in zip("ABC", (30, 60, 90), strict=True)}
    assert "".join(urgent_limits(theatre(priorities=limits, notice_weeks=notice_weeks))) == classes


def test_only_the_urgent_the_promised_and_a_move_by_hand_get_less_than_the_least_notice():
    cases = [*queue(9), urgent("xa", 12), case("xmust", 2, 0, must_do=True)]
    hospital = with_notice(cases, notice_weeks=0, min_notice_days=8)
    assert {i for i, (day, _) in times(hospital).items() if day < 8} == {"xa", "xmust"}
    assert times(after(hospital, "move", "x0", date=on(7), room="1"))["x0"][0] == 7
    nearer = exported(hospital, 7).after
    assert {i for i, (day, _) in times(nearer).items() if day == 8} == {"x0", "x1"}


def test_a_booking_placed_by_hand_stays_whoever_is_more_pressing():
    moved = after(
        after(hospital_with(queue(8)), "cancel", "x0"), "move", "x7", date=on(0), room="1"
    )
    pressing = [urgent(f"xa{number}", 13) for number in range(4)]
    assert exported(moved, 0, *pressing).after.appointments["x7"] == moved.appointments["x7"]
    assert (
        after(moved, "add", "u", discipline="X", duration=240).appointments["x7"]
        == moved.appointments["x7"]
    )


def test_an_urgent_case_by_hand_displaces_one_long_case_and_not_two_short_ones():
    cases = [case("xlong", 2, 300), *queue(2, hours=1)]
    before = hospital_with(cases, 1, schedule={"1": ["X/-", "-"]})
    assert times(after(before, "add", "u", discipline="X", duration=120)).keys() == {
        "u",
        "x0",
        "x1",
    }


def test_an_urgent_case_with_two_surgeons_spares_the_day_of_the_second_ones_own_session():
    owned = {"room": "2", "day": "Mon", "kind": "morning", "discipline": "Y", "surgeon": "b"}
    cases = [urgent("xjoint", 1, surgeon="a + b"), case("y1", 4, 9, surgeon="b")]
    staffed = {
        "rooms": ["1", "2"],
        "rota": [owned],
        "surgeons": {"a": {}, "b": {"available": ["Mon", "Tue"]}},
    }
    assert times(with_notice(cases, **staffed)) == {"y1": (0, 8), "xjoint": (1, 8)}


def test_a_booking_remembers_the_notice_given():
    told = after(hospital_with(queue(8)), "tell", until=on(8), now=on(-3))
    assert (told.appointments["x7"].notice, exported(told, 7).after.appointments["x7"].notice) == (
        11,
        11,
    )


@pytest.mark.parametrize(
    ("needs", "words"),
    [
        ({}, "An extra X session of 120 minutes by Wed 13 Jan would help, or freeing 60 minutes"),
        ({"not_before": on(5)}, "It is not ready before Sat 16 Jan"),
        ({"hold": True}, "It is on hold"),
        ({"surgeon": "a"}, "a is only available on Fri. An extra X session of 120 minutes with a"),
        ({"hours": 1, "nights": 1}, "but for this: The ward W has 1 bed(s) free"),
        ({"not_before": on(2)}, "It is not ready before 2027-01-13"),
    ],
)
def test_an_urgent_patient_who_will_be_late_heads_the_notes_with_what_would_help(needs, words):
    cases = [*queue(2), case("xbed", 3, 200, nights=9), case("xsun", 1, 9, must_do=True, hold=True)]
    resources = {"surgeons": {"a": {"available": ["Fri"]}}, "wards": {"W": {"beds": 1}}}
    cases[2] = replace(cases[2], unavailable_from=on(1), unavailable_until=on(30))
    before = after(with_notice(cases, **resources), "tell", until=on(27))
    notes = exported(before, 0, urgent("xa", 12, **needs)).notes
    assert notes[0].startswith("Urgent case xa is due by Wed 13 Jan")
    assert words in notes[0]


@pytest.mark.parametrize("keys", [{}, {"own_days": False, "notice_weeks": 6}])
def test_months_of_exports_give_notice_and_leave_few_urgent_patients_late(keys):
    """Keeping no time leaves over a third of them late."""
    found = lived.figures(*lived.live("consultants", "test", 16, **keys), 16)
    assert found.urgent_late < 5
    assert found.time_used > 95
    assert found.three_weeks_notice > 70


def test_two_pieces_of_kept_time_that_meet_in_one_session_become_one():
    """With three rooms side by side, the search may move both into the third."""
    draft = Draft(with_notice([]), None)
    session = draft.sessions(on(14))[0]
    for slots in (1, 2):
        draft.keep(KeptTime(session, slots, (), on(1)))
    assert (draft.kept[session].slots, draft.used(session)) == (3, 3)
    draft.give_up(session)
    assert (draft.used(session), draft.tally.cases[draft.open[session]]) == (0, [])
