"""Advice that starts from a hospital's bookings, and advice on a rota."""

import datetime as dt
from dataclasses import replace

import pandas as pd
import pytest

from planner import load_theatre, simulate
from planner.booking.exports import with_theatre
from planner.booking.hospital import WEEK, moves
from planner.booking.overview import Overview
from planner.simulation.campaign import Campaign
from planner.workflows.advice.advice import advice_from
from planner.workflows.advice.evidence import Evidence, operations_in
from planner.workflows.advice.page import advice_html, advice_record
from planner.workflows.advice.proposing import propose
from planner.workflows.advice.saving import check_target, save_theatre
from tests.advice.hospital import (
    CLEAR_BY,
    FRIDAY,
    MONDAY,
    THEATRE,
    booked,
    campaign_of,
    exported,
    late,
    not_due,
    proposed,
    theatre,
    told,
)

#: Ada has Monday and Thursday mornings, and Bo has every other Tuesday morning.
ROTA = {
    "surgeons": {"A": {"name": "Ada"}, "B": {"name": "Bo"}},
    "rota": [
        {"room": "1", "kind": "morning", "discipline": "GS", **entry}
        for entry in (
            {"day": "Mon", "surgeon": "A"},
            {"day": "Thu", "surgeon": "A"},
            {"day": "Tue", "surgeon": "B", "every_weeks": 2, "from": "2027-01-12"},
        )
    ],
}


def evidence_of(test):
    return Evidence(test, operations_in(simulate(test).weekly_plans))


def advice_on(hospital, arrivals, **asked):
    return advice_from(evidence_of(proposed(hospital, arrivals, **asked)))


def lived(hospital, until, joining=lambda monday: []):
    """Each Friday brings an export without those who were treated, and the weeks are told."""
    while hospital.today < until:
        hospital = told(hospital, max(1, hospital.theatre.notice_weeks))
        hospital = hospital.on(hospital.today + WEEK)
        cases = [*hospital.to_operate().values(), *joining(hospital.today)]
        hospital = exported(hospital, cases, now=hospital.today - dt.timedelta(3))
    return hospital


def overdue_in(hospital):
    return sum(case.due_on < hospital.today for case in hospital.to_operate().values())


def saved(hospital, advice):
    """No told patient is moved by it."""
    after = with_theatre(hospital, advice.theatre, FRIDAY).after
    assert [move for move in moves(hospital, after) if move.phone] == []
    return after


@pytest.mark.parametrize("notice", [{}, {"notice_weeks": 3, "min_notice_days": 7}])
def test_saved_advice_gives_what_it_said_when_the_weeks_are_booked_through(notice):
    """Told patients fill all three weeks, so the 16 overdue ones need 8 extra sessions."""
    listed = not_due(12)
    hospital = told(booked(listed), 3)
    hospital = exported(hospital.changed(theatre=theatre(**notice)), listed + late(16))

    def joining(monday):
        return [replace(listed[0], case_id=str(monday), entered_on=monday - dt.timedelta(4))]

    advice = advice_on(hospital, "1", clear_by=CLEAR_BY)
    assert "add 8 sessions to have nobody overdue on 1 February 2027" in advice.headline
    assert any("12 told patients fixed" in sentence for sentence in advice.assumptions)
    assert advice.extra_sessions["date"].min() >= MONDAY + bool(notice) * WEEK
    said = advice.outcomes["overdue_then"].tolist()
    ends = [lived(start, CLEAR_BY, joining) for start in (hospital, saved(hospital, advice))]
    assert list(map(overdue_in, ends)) == said == [16, 0]
    assert all(ends[1].appointments[i].when == b.when for i, b in hospital.appointments.items())
    assert advice.one_fewer["overdue_then"].tolist() == [2]


def test_an_overdue_patient_who_was_told_a_later_date_puts_the_date_off():
    clearing = proposed(told(booked(late(12)), 3), "0", clear_by=MONDAY + WEEK).proposal.clearing
    assert "8 overdue patient(s) have a date that stays" in clearing.obstacles[0]
    assert (clearing.date, clearing.sessions) == (CLEAR_BY, ())


def test_a_session_that_changes_hands_is_held_as_before_for_those_who_were_told():
    hospital = told(booked(late(30) + not_due(4, "EYE")), 2)
    advice = advice_on(hospital, "GS=5, EYE=0", changes=1)
    assert advice.headline.endswith("have been told, hold 2 sessions as before.")
    assert advice.extra_sessions["date"].tolist() == [dt.date(2027, 1, 12), dt.date(2027, 1, 19)]
    assert {s.discipline for s in saved(hospital, advice).theatre.master_schedule()} == {"GS"}


def test_a_first_schedule_also_keeps_the_sessions_of_those_who_were_told():
    hospital = told(booked(late(12), 2, schedule=None), 1)
    test = proposed(hospital, "GS=1")
    after = with_theatre(hospital, test.theatre_in("advised"), FRIDAY).after
    assert test.proposal.told_sessions
    assert (after.to_phone, after.appointments) == ({}, hospital.appointments)


def test_a_weekly_session_is_one_entry_and_the_theatre_can_be_advised_again(tmp_path):
    """Six cases a week need a third session."""
    hospital = booked(not_due(12) + late(16))
    advice = advice_on(hospital, "GS=5.5", clear_by=CLEAR_BY)
    assert advice.headline.endswith("1 February 2027. From then on, add 1 session every week.")
    (file := tmp_path / "theatre.toml").write_text(THEATRE)
    save_theatre(hospital.theatre, advice.theatre, file, file)
    after = load_theatre(file)
    assert (after, file.read_text().count("[[rota]]")) == (advice.theatre, 1)
    assert (len(after.calendar.extra), after.schedule) == (2, hospital.theatre.schedule)
    assert CLEAR_BY <= after.rota[0].since < CLEAR_BY + WEEK
    assert advice.extra_sessions["purpose"].value_counts().to_dict() == {"keep up": 5, "clear": 2}
    check_target(file, campaign_of(hospital.theatre, late(1)))

    again = advice_on(saved(hospital, advice), "GS=5.5", clear_by=CLEAR_BY, changes=1)
    assert (again.clear_on, again.theatre.rota) == (CLEAR_BY, after.rota)
    assert again.extra_sessions.empty


def test_a_rota_is_told_whose_sessions_are_short_and_gets_more_for_that_owner():
    """Bo's 10 overdue cases have two sessions by the date, and Ada's spare ones cannot help."""
    recent = [replace(case, surgeon="AB"[n % 2]) for n, case in enumerate(not_due(12))]
    behind = [replace(case, priority="P4") for case in late(10, surgeon="B")]
    hospital = booked(recent + behind, schedule=None, **ROTA)
    advice = advice_on(hospital, "GS=4", clear_by=CLEAR_BY)
    owners = advice.owners.set_index("surgeon")
    assert owners["held_now"].to_dict() == {"A": 8, "B": 2}
    assert owners["needed"].to_dict() == pytest.approx({"A": 4, "B": 4}, rel=0.2)
    assert owners["overdue_now"]["B"] > owners["overdue_now"]["A"] == 0
    assert "short of hours each week: Bo (GS)" in str(advice)
    assert "hours to spare: Ada (GS)" in str(advice)
    assert advice.headline.startswith("Keep the rota in use and add 3 sessions")
    assert set(advice.extra_sessions["surgeon"]) == {"B"}
    assert advice.theatre.rota[:3] == hospital.theatre.rota
    assert ([entry.surgeon for entry in advice.theatre.rota[3:]], advice.theatre.schedule) == (
        ["B"],
        None,
    )
    assert overdue_in(lived(saved(hospital, advice), CLEAR_BY)) == 0
    assert advice_record(advice)["schedule"] == {}
    assert "Whose sessions are short or spare" in advice_html(advice)


def test_a_schedule_changes_beside_a_rota_and_never_in_its_place():
    """The rota hides both of GS's sessions in the schedule, which stay as they are written."""
    both = theatre(**ROTA)
    test = propose(campaign_of(both, late(30), arrivals="GS=8", weeks=13), changes=1)
    advised = test.theatre_in("advised")
    assert advised.rota == both.rota
    assert {s.discipline for s in advised.master_schedule()} == {"GS"}
    assert advised.schedule["1"] == both.schedule["1"]


def test_the_evidence_counts_the_patients_that_the_simulation_had():
    """They join on any day, leave untreated, and are cancelled. With no lead, dates are Mondays."""
    soon = [replace(c, priority="P2", due_on=dt.date(2027, 1, 18)) for c in not_due(3)]
    scenarios = {"base": {"removals": 0.1, "cancellations": 0.2}}
    keys = {"list_date": MONDAY, "lead_days": 0, "scenarios": scenarios, "weeks": 13}
    asked = campaign_of(theatre(notice_weeks=2), soon + late(16), arrivals="GS=6", **keys)
    replay = [
        replace(
            c, case_id=f"R{n}", entered_on=MONDAY + n * WEEK / 3, due_on=CLEAR_BY + n * WEEK / 2
        )
        for n, c in enumerate(late(20), 1)
    ]
    for campaign in (asked, asked.model_copy(update={"additions": None, "replay": tuple(replay)})):
        test = propose(campaign, changes=0).model_copy(update={"replications": 2})
        results = simulate(test)
        lists = results.waiting_lists.groupby(["replication", "week"])["late"].sum().unstack()
        curve = Evidence(test, operations_in(results.weekly_plans)).curve("advised")
        assert curve.to_numpy().tolist() == lists.to_numpy().tolist()
        assert curve.iloc[:, 5:].to_numpy().any()


def test_a_stored_test_whose_weekly_sessions_were_dated_is_still_read():
    test = proposed(booked(not_due(12) + late(16)), "GS=5.5", clear_by=CLEAR_BY)
    new = advice_from(evidence_of(test))
    stored = test.model_dump(mode="json")
    clearing = stored["proposal"]["clearing"]
    clearing["weekly"] = [session[:4] for session in clearing["weekly"]]
    clearing["sessions"] = [[date, session[:4]] for date, session in clearing["sessions"]]
    dated = new.extra_sessions.rename(columns={"session": "kind"}).astype({"date": str})
    extra = dated[["date", "room", "kind", "discipline"]].to_dict("records")
    stored["scenarios"]["cleared"]["theatre"] = {"calendar": {"extra": extra}}
    old = advice_from(evidence_of(Campaign.model_validate(stored)))
    pd.testing.assert_frame_equal(old.outcomes, new.outcomes)
    assert (old.headline, len(old.theatre.calendar.extra)) == (new.headline, 7)


@pytest.mark.parametrize(
    ("tables", "needs"),
    [
        ({"surgeons": {"S": {"available": ["Mon"], "max_minutes_per_day": 120}}}, {"surgeon": "S"}),
        ({"surgeons": {"S": {"available": ["Mon"], "max_minutes_per_day": 180}}}, {"surgeon": "S"}),
        ({"surgeons": {"S": {"available": ["Thu"]}}}, {"surgeon": "S"}),
        ({"sessions": {"morning": {"start": "08:00", "minutes": 210}}}, {}),
    ],
)
def test_the_week_that_a_patient_may_expect_follows_the_time_that_can_take_them(tables, needs):
    cases = late(14, **needs)
    hospital = booked(cases, 2, **tables)
    prospects, later = Overview(hospital).prospects, exported(hospital, cases, 16)
    expected = sorted(prospect.expected for prospect in prospects.values())
    days = sorted(later.appointments[case_id].session.on for case_id in prospects)
    assert expected == [day - dt.timedelta(day.weekday()) for day in days] != []
