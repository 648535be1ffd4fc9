"""Each rule of booking, on a hospital with eight places of two hours in its two weeks."""

import datetime as dt
from dataclasses import replace

import pytest

from planner.booking.exports import Export, with_export, with_theatre
from planner.booking.hospital import DatedSession, moves
from planner.booking.overview import Overview
from planner.errors import InputError
from planner.model.cases import Pin
from tests.booking.clinic import after, hospital_with, queue, times
from tests.theatres import case, on


def exported(hospital, cases, weeks=2, **more):
    return with_export(hospital, Export(cases, **more), weeks)


def test_a_gap_is_filled_and_not_closed_so_those_told_keep_their_time():
    cases = queue(8)
    before = after(hospital_with(cases), "tell", until=on(6))
    first = next(i for i, time in times(before).items() if time == (0, 8))
    rest = [own for own in cases if own.case_id != first]
    changed = exported(before, [*rest, case("xnew", 1, 0)])
    assert (changed.new, changed.gone) == (("xnew",), (first,))
    told = [own.case_id for own in rest if before.state(own.case_id) == "told"]
    assert [times(changed.after)[i] for i in told] == [times(before)[i] for i in told]
    assert times(changed.after)["x4"] == (0, 8)
    assert list(changed.after.to_phone) == [first]


def test_an_urgent_case_takes_a_proposed_place_and_never_a_told_one():
    full = hospital_with(queue(8))
    urgent = {"discipline": "X", "duration": 120}
    assert times(after(full, "add", "u", **urgent))["u"][0] == 0
    told = after(full, "tell", until=on(6))
    later = after(told, "add", "u", **urgent)
    assert times(later)["u"][0] == 7
    assert [move.what for move in moves(told, later)].count("unbooked") == 1
    assert not later.to_phone


def test_a_newcomer_displaces_only_a_less_pressing_case():
    cases = queue(8)
    full = hospital_with(cases)
    assert times(exported(full, [*cases, case("xlate", 2, 100)]).after) == times(full)
    pressing = times(exported(full, [*cases, case("xworst", 2, 300)]).after)
    assert pressing["xworst"][0] < 7
    assert len(pressing) == 8
    assert "x7" not in pressing


def test_a_closure_moves_only_its_own_patients_and_lists_them_to_phone():
    before = after(hospital_with(queue(6)), "tell", until=on(6))
    closed = after(before, "close", date=on(1), room="1")
    hit = {i for i, (day, _) in times(before).items() if day == 1}
    assert closed.to_phone.keys() == hit == {m.case_id for m in moves(before, closed) if m.phone}
    assert {closed.state(i) for i in hit} == {"proposed"}
    assert all(times(closed)[i] == time for i, time in times(before).items() if time[0] == 0)
    assert not after(closed, "tell", *hit).to_phone


def test_a_patient_keeps_day_and_time_if_another_room_is_free():
    two = {"rooms": ["1", "2"], "schedule": {"1": ["X/-", "-"], "2": ["X/-", "-"]}}
    before = after(hospital_with(queue(1), **two), "tell", "x0")
    closed = after(before, "close", date=on(0), room=before.appointments["x0"].session.room)
    assert (times(closed), closed.state("x0"), closed.to_phone) == (times(before), "told", {})


def test_a_longer_operation_gives_way_and_not_its_neighbour():
    cases = queue(2)
    before = after(hospital_with(cases, 1, schedule={"1": ["X/-", "-"]}), "tell", until=on(6))
    changed = exported(before, [replace(cases[0], duration_minutes=180), cases[1]]).after
    assert changed.appointments["x1"] == before.appointments["x1"]
    assert list(changed.to_phone) == ["x0"]
    assert times(changed)["x0"] == (7, 8)


def test_an_export_that_lags_books_nobody_again():
    cases = queue(10)
    before = after(after(hospital_with(cases), "cancel", "x9"), "tell", until=on(6))
    done = {i for i, (day, _) in times(before).items() if day < 7}
    changed = exported(before.on(on(7)), cases)
    assert {i: times(changed.after)[i] for i in done} == {i: times(before)[i] for i in done}
    assert changed.after.lagging == sorted(done)
    assert "still lists" in changed.notes[0]
    assert "x9" not in changed.after.appointments
    assert after(changed.after, "postpone", "x0").state("x0") == "proposed"


def test_a_number_that_returns_after_its_operation_is_a_new_case():
    before = hospital_with(queue(1)).on(on(7))
    again = replace(case("x0", 1, 0), entered_on=on(4))
    assert exported(before, [again]).after.state("x0") == "proposed"
    assert exported(before, [again], entry_dates=False).after.state("x0") == "done"


def test_neither_a_faulty_row_nor_a_case_added_by_hand_counts_as_gone():
    cases = queue(3)
    before = after(hospital_with(cases), "add", "u", discipline="X", duration=60)
    changed = exported(before, cases[1:], unread=["x0"])
    assert (changed.gone, times(changed.after)) == ((), times(before))


def test_an_export_that_lacks_most_of_the_list_is_questioned():
    cases = queue(10)
    assert not exported(hospital_with(cases), cases[:5]).question
    assert "lacks 6 of the 10" in exported(hospital_with(cases), cases[:4]).question


def test_later_weeks_keep_time_for_urgent_cases_until_they_are_near():
    """A quarter of eight hours is two, in the week's last session."""
    cases = queue(12)
    before = hospital_with(cases, 3, urgent_share=0.25)
    days = [day for day, _ in times(before).values()]
    assert [days.count(day) for day in (0, 1, 7, 8, 14, 15)] == [2, 2, 2, 1, 2, 1]
    arrivals = [case("xroutine", 2, 0), case("xurgent", 2, 0, "A")]
    changed = exported(after(before, "tell", until=on(20)), [*cases, *arrivals], 3).after
    assert times(changed) == times(before) | {"xurgent": (8, 10)}
    near = exported(before.on(on(7)), cases).after
    assert [day for day, _ in times(near).values()].count(8) == 2


def test_an_early_week_cannot_take_the_bed_of_a_later_one():
    cases = [
        case("xtold", 2, 200, nights=1, not_before=on(7)),
        case("xlong", 2, 0, nights=8, not_before=on(20)),
    ]
    before = after(hospital_with(cases, wards={"W": {"beds": 1}}), "tell", "xtold")
    assert times(before)["xtold"][0] in (7, 8)
    urgent = after(before, "add", "u", discipline="X", duration=60, nights=9)
    assert urgent.appointments["xtold"] == before.appointments["xtold"]
    assert times(urgent).get("u", (99,))[0] > times(before)["xtold"][0]


def test_a_stay_takes_its_bed_in_the_next_week_even_after_the_case_has_left_the_list():
    before = hospital_with([case("xlong", 2, 200, nights=10)], wards={"W": {"beds": 1}})
    changed = exported(before.on(on(7)), [case("xnext", 2, 200, nights=1)]).after
    assert times(changed)["xnext"][0] >= 14


@pytest.mark.parametrize(
    ("fields", "rule", "words"),
    [
        ({"date": on(7)}, "sessions", "0 minutes free"),
        ({"date": on(8)}, "available", "a is only available on Mon"),
        ({"date": on(0), "start": dt.time(11)}, "start", "not within"),
        ({"date": on(2)}, "room", "No such session"),
    ],
)
def test_a_move_that_breaks_a_rule_says_which(fields, rule, words):
    cases = [case("x0", 2, 200, surgeon="a"), case("x1", 4, 200, pin=Pin(on(7)))]
    before = hospital_with(cases, surgeons={"a": {"available": ["Mon"]}})
    with pytest.raises(InputError, match=words) as refusal:
        after(before, "move", "x0", room="1", **fields)
    assert refusal.value.faults[0].setting == rule


def test_a_promise_that_cannot_be_kept_is_named_and_the_rest_is_booked():
    changed = exported(hospital_with([]), [*queue(2), case("xsun", 1, 9, pin=Pin(on(6)))])
    assert times(changed.after).keys() == {"x0", "x1"}
    assert "cannot be kept for xsun" in changed.notes[0]


def test_a_closure_by_hand_outlasts_the_theatre_file_until_it_is_removed():
    before = hospital_with(queue(8))
    closed = after(before, "close", date=on(1), room="1")
    again = with_theatre(closed, before.theatre).after
    assert 1 not in dict(times(again).values())
    reopened = after(again, "restore", date=on(1), room="1")
    assert len(with_theatre(reopened, before.theatre).after.appointments) == 8


def test_an_added_session_is_filled_and_can_be_closed():
    opened = after(
        hospital_with(queue(12)), "open", date=on(5), room="1", discipline="X", kind="morning"
    )
    assert [day for day, _ in times(opened).values()].count(5) == 2
    assert 5 not in dict(times(after(opened, "close", date=on(5))).values())


def test_nobody_is_called_in_for_the_real_today():
    added = after(hospital_with([]), "add", "u", discipline="X", duration=60, now=on(0))
    assert times(added) == {"u": (1, 8)}


def test_the_overview_says_who_waits_why_and_who_fits_a_gap():
    """Eight hours a week take four cases, so the fifth in the queue waits a week more."""
    hospital = hospital_with([*queue(13), case("xlong", 5, 300), case("y1", 1, 0)])
    prospects = Overview(hospital).prospects
    assert (prospects["x8"].expected, prospects["x12"].expected) == (on(14), on(21))
    assert "longest session holds 240" in prospects["xlong"].reason
    assert "no session" in prospects["y1"].reason
    gap = hospital.appointments["x0"].session
    offered = Overview(after(hospital, "cancel", "x0")).could_fill(DatedSession(*gap))
    assert {"x4", "x8"} <= {own.case_id for own, _ in offered} - {"xlong"}


def test_a_day_that_passes_untold_is_named_until_somebody_says_what_happened():
    """The case added by hand is on no export, so none could show that it still waits."""
    cases = queue(2)
    before = after(
        after(hospital_with(cases), "tell", "x0"), "add", "u", discipline="X", duration=60
    )
    changed = exported(before.on(on(3)).on(on(7)), cases)
    assert (changed.after.never_told, changed.after.lagging) == (["u", "x1"], ["x0"])
    assert "never told" in changed.notes[0]
    assert exported(changed.after, []).after.never_told == ["u"]
    settled = after(after(changed.after, "tell", "u"), "postpone", "x1")
    assert (settled.never_told, settled.state("x1")) == ([], "proposed")
    assert after(settled, "tell", "x1").on(on(21)).never_told == []


def test_a_case_taken_off_by_hand_returns_if_it_is_listed_anew():
    before = after(hospital_with(queue(1)), "cancel", "x0")
    assert exported(before, queue(1)).after.state("x0") is None
    assert exported(before, [case("x0", 2, 3)]).after.state("x0") == "proposed"


@pytest.mark.parametrize("was", [{"not_before": on(60)}, {"pin": Pin(on(60))}, {"priority": "C"}])
def test_an_urgent_case_goes_before_routine_ones_once_nothing_holds_it_back(was):
    urgent = case("xurgent", 2, 40, "A")
    before = hospital_with([*queue(8), replace(urgent, **was)], objective="urgent-first")
    assert "xurgent" not in before.appointments
    assert times(exported(before, [*queue(8), urgent]).after)["xurgent"][0] < 7


def test_early_time_goes_to_a_late_urgent_case_before_a_routine_one_without_a_date():
    cases = [*(case(f"xa{n}", 2, 60 - n, "A") for n in range(5)), *queue(8)]
    before = hospital_with(cases, objective="urgent-first")
    (late,) = (i for i, (day, _) in times(before).items() if "a" in i and day >= 7)
    assert times(exported(before, cases).after) == times(before)
    assert times(exported(before, cases[1:]).after)[late][0] < 7
    opened = after(before, "open", date=on(2), room="1", discipline="X", kind="morning")
    assert times(opened)[late][0] == 2
    by_hand = after(after(before, "cancel", "x0", "x1", "x2"), "move", "xa0", date=on(8), room="1")
    assert times(exported(by_hand, cases).after)["xa0"][0] == 8
