"""The clinic's sessions hold four cases of an hour. EYE has two a week, and HIP one."""

import datetime as dt
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

from planner import InputError, NoScheduleError, advise, simulate
from planner.model.schedule import distance
from planner.solve.advice.queues import ordinary_week, queues_of
from planner.workflows.advice.advice import advice_from
from planner.workflows.advice.evidence import Evidence, operations_in
from planner.workflows.advice.page import advice_fragment, advice_html, advice_record
from planner.workflows.advice.proposing import propose, propose_again
from tests.advice.hospital import campaign_of
from tests.simulation.clinic import LIST_DATE, MONDAY, campaign, case, theatre

IN_FOUR_WEEKS = MONDAY + dt.timedelta(weeks=4)


def overdue(count, code="HIP", **more):
    return [case(f"{code}{n}", code, waited=60 + n, **more) for n in range(count)]


def clinic(cases, arrivals=(0, 0), **changes):
    usual = {"theatre": theatre(), "objectives": ["f2"], "weeks": 13}
    return campaign(cases=cases, arrivals=arrivals, **usual | changes)


def clearing(own, date=IN_FOUR_WEEKS):
    return propose(own, changes=0, clear_by=date).proposal.clearing


def tried(test):
    """Every year is the same without arrivals, so two are enough."""
    test = test.model_copy(update={"replications": 2})
    return Evidence(test, operations_in(simulate(test).weekly_plans))


@pytest.fixture(scope="module")
def lopsided():
    """HIP needs 6 hours a week and has 4. EYE needs 2 and has 8."""
    return advise(clinic(overdue(12) + overdue(2, "EYE"), {"HIP": 6, "EYE": 2}))


def test_a_session_moves_to_the_discipline_that_lacks_it(lopsided):
    hours = lopsided.hours.set_index("discipline")
    assert hours["needed"].to_dict() == pytest.approx({"EYE": 2, "HIP": 6}, rel=0.15)
    assert hours["held_advised"].to_dict() == {"EYE": 4, "HIP": 8}
    assert lopsided.headline == "Move 1 half-day, with no more hours."
    assert distance(theatre().master_schedule(), lopsided.theatre.master_schedule()) == 1
    now, advised = lopsided.outcomes.itertuples()
    assert lopsided.recommended
    assert advised.overdue + advised.overdue_ci < now.overdue - now.overdue_ci


def test_the_overdue_patients_are_those_of_the_plans(lopsided):
    """The list after a week lacks the cases that were overdue on its Monday, and done in it."""
    results = simulate(lopsided.campaign.model_copy(update={"replications": 2}))
    evidence = Evidence(lopsided.campaign, operations_in(results.weekly_plans))
    own = "scenario == 'current' and replication == 2"
    listed, plans = results.waiting_lists.query(own), results.weekly_plans.query(own)
    for week in range(1, 14):
        monday = pd.Timestamp(lopsided.campaign.monday(week))
        done = plans[(plans["week"] == week) & (plans["due_on"] < monday)]
        left = listed.loc[listed["week"] == week, "late"].sum()
        assert evidence.curve("current").loc[2, week] == left + len(done)
    assert evidence.curve("current").loc[2, 1] == 14


def test_a_change_that_the_test_does_not_bear_out_is_not_advised(lopsided):
    test = lopsided.campaign
    swapped = dict(zip(test.scenarios, reversed(test.scenarios.values()), strict=True))
    advice = advice_from(tried(test.model_copy(update={"scenarios": swapped})))
    assert (advice.headline, advice.recommended) == ("Keep the schedule in use.", False)
    assert advice.theatre == advice.campaign.theatre_in("current")


def test_names_stay_text(lopsided):
    advice = replace(lopsided, headline="<i>", hours=lopsided.hours.assign(discipline="<b>x"))
    for page in (advice_fragment(advice), advice_html(advice).partition("<script>")[0]):
        assert "&lt;b&gt;x" in page
        assert "<i>" not in page


def test_short_cases_do_not_take_all_the_time_from_long_ones():
    """Both lists hold 30 hours too many, and a patient of HIP takes four times as long."""
    own = clinic(overdue(30, "EYE") + overdue(8, minutes=240), {"EYE": 8, "HIP": 2})
    advised = propose(own).theatre_in("advised").master_schedule()
    assert {session.discipline for session in advised} == {"EYE", "HIP"}


def test_a_session_moves_to_the_day_when_its_surgeon_is_there():
    own = theatre(surgeons={"Ada": {"available": ["Wed"]}})
    cases = overdue(12, surgeon="Ada") + overdue(4, "EYE")
    test = propose(clinic(cases, {"HIP": 3, "EYE": 7}, theatre=own), changes=1)
    advised = test.theatre_in("advised").master_schedule()
    assert [(s.day, s.room) for s in advised if s.discipline == "HIP"] == [(2, "2")]


def test_a_theatre_with_surgeons_is_tested_like_any_other():
    cases, staffed = overdue(12, surgeon="Ada"), theatre(surgeons={"Ada": {}})
    asked = clinic(cases, theatre=staffed, weeks=30, policies=["F_E", "UEE"])
    test = propose(asked, changes=0, clear_by=IN_FOUR_WEEKS)
    assert (test.policies, test.weeks, test.replications) == (("F_E",), 30, 20)


def test_time_that_cannot_be_packed_counts_as_needed():
    """A case of three hours takes a whole session of four."""
    week = ordinary_week(theatre(), MONDAY)
    (queue,) = queues_of(week, overdue(3, minutes=180))
    assert sum(queue.served(week, week.reference)) == 3
    needed = propose(clinic(overdue(3, minutes=180), {"HIP": 10})).proposal.needed_hours
    assert needed["HIP"] == pytest.approx(40, rel=0.05)


def test_the_fewest_sessions_clear_the_backlog_and_one_fewer_does_not():
    """Four weeks do 16 of the 26 cases, so three sessions are needed, and two leave 2."""
    advice = advice_from(tried(propose(clinic(overdue(26)), changes=0, clear_by=IN_FOUR_WEEKS)))
    record = advice_record(advice)
    assert [(e["date"], e["room"]) for e in record["extra_sessions"]] == [
        ("2027-01-13", "2"),
        ("2027-01-20", "2"),
        ("2027-01-27", "2"),
    ]
    assert (advice.clear_on, len(advice.theatre.calendar.extra)) == (IN_FOUR_WEEKS, 3)
    assert [(row["clear_years"], row["overdue_then"]) for row in record["one_fewer"]] == [(0, 2)]
    assert advice.outcomes["extra_hours"].tolist() == [0, 12]


def test_extra_sessions_keep_to_the_calendar_and_the_rules():
    closed = {"closed": [{"date": "2027-01-13", "rooms": ["2"]}]}
    sessions = clearing(clinic(overdue(26), theatre=theatre(calendar=closed))).sessions
    assert [str(date) for date, _ in sessions] == ["2027-01-20", "2027-01-27", "2027-02-03"]
    for rule in ({"max_half_days": 1}, {"rooms": ["2"], "max_parallel": 1, "max_half_days": 1}):
        own = theatre(disciplines={"EYE": {}, "HIP": rule})
        assert clearing(clinic(overdue(26), theatre=own)).sessions == ()


@pytest.mark.parametrize(
    ("tables", "needs", "obstacle", "weeks"),
    [
        ({}, {}, "Lacking in all: HIP 8.0 hours", 5),
        ({"surgeons": {"Ada": {"available": ["Mon"]}}}, {"surgeon": "Ada"}, "when Ada can", 10),
        ({"wards": {"West": {"beds": 2}}}, {"nights": 2}, "West lacks 24 bed-nights", 6),
    ],
)
def test_what_stands_in_the_way_is_named_with_the_earliest_date(tables, needs, obstacle, weeks):
    """40 cases: the rooms give 8 a week, Ada does 4, and the ward takes 7."""
    found = clearing(clinic(overdue(40, **needs), theatre=theatre(**tables)))
    assert obstacle in " ".join(found.obstacles)
    assert found.date == MONDAY + dt.timedelta(weeks=weeks)


def test_more_arrivals_than_the_rooms_can_take_leave_no_date():
    advice = advise(clinic(overdue(60), {"HIP": 12}), changes=0, clear_by=IN_FOUR_WEEKS)
    assert advice.headline.startswith("The backlog cannot be cleared by 8 February 2027.")
    assert "Lacking a week: HIP " in advice.findings[1]
    assert (advice.clear_on, advice.recommended) == (None, False)


def test_what_keeps_the_list_clear_is_added_every_week():
    found = clearing(clinic(overdue(16), {"HIP": 6}))
    assert (list(map(str, found.weekly)), found.weekly_obstacles) == (
        ["HIP, Wed morning, room 2"],
        (),
    )


def test_a_failed_test_leads_to_more_sessions_on_new_years():
    """The forecast does not know that a session takes one surgeon's cases, which are three."""
    own = theatre(surgeons={name: {} for name in "ABCDEFG"}, max_surgeons_per_session=1)
    cases = [replace(c, surgeon="ABCDEFG"[n % 7]) for n, c in enumerate(overdue(21))]
    first = tried(propose(clinic(cases, theatre=own), changes=0, clear_by=IN_FOUR_WEEKS))
    assert first.left_overdue() == {"HIP": 3}
    failed = advice_from(first)
    assert (failed.recommended, failed.clear_on, failed.theatre.calendar.extra) == (False, None, ())
    second = tried(propose_again(first.test, first.left_overdue()))
    assert not second.calls_for_another()
    assert advice_from(second).clear_on == IN_FOUR_WEEKS
    assert second.test.seed != first.test.seed


def test_patients_who_could_never_be_booked_do_not_hold_the_date_up():
    later = case("later", "HIP", waited=90, not_before=dt.date(2027, 3, 1))
    cases = [*overdue(16), later, case("long", "HIP", 600, waited=90)]
    advice = advice_from(tried(propose(clinic(cases), changes=0, clear_by=IN_FOUR_WEEKS)))
    assert (advice.clear_on, len(advice.extra_sessions)) == (IN_FOUR_WEEKS, 0)
    assert any("Left out: 1 case" in sentence for sentence in advice.assumptions)


def test_a_theatre_with_no_schedule_is_given_one():
    own = clinic(
        overdue(9) + overdue(2, "EYE"),
        {"HIP": 6, "EYE": 2},
        policies=["UEE"],
        theatre=theatre(schedule=None),
    )
    advice = advice_from(tried(propose(own)))
    held = Counter(session.discipline for session in advice.theatre.master_schedule())
    assert held == {"HIP": 2, "EYE": 1}
    assert "no schedule to compare" in str(advice)


def test_guessed_arrivals_are_said_first_and_tried_at_a_quarter_more():
    cases = [case(str(n), "HIP", waited=n) for n in range(40)]
    advice = advice_from(tried(propose(campaign_of(theatre(), cases, weeks=13))))
    assert advice.headline.startswith("On a guess at new patients")
    assert "only a guess" in advice.findings[0]
    waiting = advice.outcomes.set_index("choice")["waiting"]
    assert waiting["Schedule in use, a quarter more patients"] > waiting["Schedule in use"]
    assert not propose(campaign_of(theatre(), cases, arrivals="6-9")).proposal.guessed


def test_faulty_questions_are_refused():
    own = clinic(overdue(4))
    for asked in ({"clear_by": LIST_DATE}, {"clear_by": "soon"}, {"changes": -1}):
        with pytest.raises(InputError):
            advise(own, **asked)
    rules = {"EYE": {"min_half_days": 3}, "HIP": {"min_half_days": 2}}
    for schedule in (None, theatre().schedule):
        broken = theatre(disciplines=rules, schedule=schedule)
        with pytest.raises(NoScheduleError, match="half-day"):
            advise(clinic(overdue(4), policies=["UEE"], theatre=broken))


def test_those_who_cannot_come_are_left_out_and_their_copies_are_not():
    held, gone, listed = overdue(3)
    cases = [replace(held, hold=True), replace(gone, unavailable_from=LIST_DATE), listed]
    evidence = tried(propose(clinic(cases, {"HIP": 2}), changes=0))
    assert evidence.never_booked == 2
    assert evidence.curve("advised").loc[1].tolist()[1:4] == [1, 0, 0]
    assert evidence.waiting("advised").min() >= 0


def test_a_patient_is_not_overdue_while_away():
    away = {"unavailable_from": LIST_DATE, "unavailable_until": IN_FOUR_WEEKS - dt.timedelta(1)}
    cases = [replace(listed, **away) for listed in overdue(2)]
    assert not tried(propose(clinic(cases), changes=0)).curve("advised").to_numpy().any()


def test_two_surgeons_who_never_meet_can_take_no_case():
    surgeons = {"P": {"available": ["Mon"]}, "Q": {"available": ["Tue"]}}
    week = ordinary_week(theatre(surgeons=surgeons), MONDAY)
    cases = [replace(c, surgeon=who) for c, who in zip(overdue(2), ["P + Q", "P"], strict=True)]
    assert {at for queue in queues_of(week, cases) for at in queue.work} == {1}
