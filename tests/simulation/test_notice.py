"""Campaigns that book with notice, and patients who come and go as real ones do."""

import datetime as dt
import json
from collections import Counter
from itertools import pairwise

import pytest

from planner import InputError, load_campaign, simulate
from planner.files.campaign import campaign_of_hospital
from planner.simulation.arrivals import Patients
from planner.simulation.campaign import Campaign
from planner.simulation.step import resume, step
from tests import lived
from tests.booking.clinic import after, hospital_with, queue
from tests.simulation.clinic import campaign, results_of, theatre, weeks_of
from tests.theatres import case, on

RESTLESS = {"restless": {"removals": 0.05, "cancellations": {"HIP": 0.3}}}
HEADINGS = "case_id,discipline,duration_minutes,priority,entered_on"


def with_notice(weeks_told=3, **changes):
    return campaign(theatre=theatre(notice_weeks=weeks_told), **{"weeks": 7} | changes)


def rows_of(simulated):
    return [row for result in results_of(simulated) for row in result.bookings()]


def test_a_replay_gives_what_booking_week_after_week_gave(tmp_path):
    done, _ = lived.live("consultants", "replay", 6)
    plans = simulate(
        load_campaign(lived.campaign_files(tmp_path, "consultants", "replay", 6))
    ).weekly_plans
    simulated = zip(
        plans["case_id"], plans["operated_on"].dt.date, plans["told_on"].dt.date, strict=True
    )
    assert set(simulated) == {(patient.case_id, day, told) for patient, day, told in done}


@pytest.mark.parametrize(
    ("policy", "weeks_told"), [("F_E", 3), ("REE|2-1", 3), ("UEE", 2), ("F_E", 0)]
)
def test_resuming_after_any_week_changes_nothing(policy, weeks_told):
    simulated = with_notice(weeks_told, policies=[policy], scenarios=RESTLESS)
    weeks, (trajectory,), operated = weeks_of(simulated), simulated.trajectories(), []
    assert any(result.cancelled for result, _ in weeks)
    stored = Campaign.from_json(simulated.to_json())
    for (result, state), (following, _) in pairwise(weeks):
        operated += [row.case_id for row in result.bookings() if not row.cancelled]
        again = resume(stored, trajectory, json.loads(json.dumps(state.checkpoint())), operated)
        assert again == state
        assert step(stored, trajectory, again)[0].bookings() == following.bookings()


def test_a_flexible_policy_settles_a_week_when_it_is_told_and_nobody_told_moves():
    weeks = weeks_of(with_notice(policies=["UEE"], arrivals=[0, 14]))
    held = {result.plan.week: result.plan.schedule for result, _ in weeks}
    rows = {row.case_id: row for result, _ in weeks for row in result.bookings()}
    assert any(result.indicators.distance for result, _ in weeks)
    assert any((row.operated_on - row.told_on).days >= 21 for row in rows.values())
    for _, state in weeks[:-3]:
        assert len(state.bookings.schedules) == 2
        assert state.bookings.schedules.items() <= held.items()
        told = {i: b for i, b in state.bookings.appointments.items() if b.state == "told"}
        assert all(
            (rows[i].operated_on, rows[i].told_on) == (b.session.on, b.told_on)
            for i, b in told.items()
        )


def test_a_scenario_varies_the_notice():
    scenarios = {str(weeks): {"theatre": {"notice_weeks": weeks}} for weeks in (0, 1, 4)}
    plans = simulate(campaign(scenarios=scenarios, weeks=6)).weekly_plans
    notice = (plans["operated_on"] - plans["told_on"]).dt.days.groupby(plans["scenario"]).max()
    assert (notice // 7).to_dict() == {"0": 1, "1": 1, "4": 4}


def test_a_cancelled_patient_is_booked_again_ahead_of_the_queue():
    rows = rows_of(with_notice(scenarios={"bad": {"cancellations": 0.2}}, weeks=10))
    cancelled = [row for row in rows if row.cancelled and row.week <= 5]
    assert cancelled
    for row in cancelled:
        again = min(
            other.week for other in rows if other.case_id == row.case_id and other.week > row.week
        )
        assert (again - row.week <= 4, row.actual_minutes) == (True, None)


def test_the_share_that_leaves_each_week_is_the_one_asked_for():
    cases = [case(f"x{number}", 1, 10) for number in range(2000)]
    hospital = hospital_with([], 1, schedule={"1": ["Y/-", "-"]})
    simulated = Campaign(
        name="leaving",
        list_date=on(-7),
        policies=["F_H"],
        weeks=2,
        arrivals=[0, 0],
        scenarios={"base": {"removals": 0.1}},
        theatre=hospital.theatre,
        cases=cases,
    )
    assert [len(state.waiting) for _, state in weeks_of(simulated)] == pytest.approx(
        [1800, 1620], abs=50
    )


def test_a_campaign_on_a_hospital_keeps_those_who_were_told():
    """They are the least pressing, and the theatre names no notice."""
    hospital = after(hospital_with([case(f"xt{n}", 2, 1) for n in range(8)]), "tell", until=on(13))
    hospital = hospital.changed(cases=hospital.cases | {c.case_id: c for c in queue(8)})
    rows = rows_of(campaign_of_hospital(hospital, weeks=3, arrivals=0, policies=["UEE"]))
    told = {i: booked.session.on for i, booked in hospital.appointments.items()}
    assert {row.case_id: row.operated_on for row in rows if row.week < 3} == told
    assert {"x0", "x1"} <= {row.case_id for row in rows if row.week == 3}


@pytest.fixture
def folder(tmp_path):
    """Two P2 and two P4 join each week. The P2 are treated within a week, and the P4 wait 40."""
    joined = [
        f"{priority}-{day},GS,60,{priority},{on(-7 - day)}"
        for day in range(280)
        for priority in ("P2", "P4")
        if day % 7 in (1, 4)
    ]
    listed = [row for row in joined if row.startswith(("P4", "P2-1,", "P2-4,"))]
    (tmp_path / "list.csv").write_text("\n".join([HEADINGS, *listed]))
    done = (f"{row},2027-01-04" for row in joined)
    (tmp_path / "joined.csv").write_text("\n".join([f"{HEADINGS},operated_on", *done]))
    (tmp_path / "theatre.toml").write_text(
        'rooms = ["1"]\npriorities = "nhs"\ndisciplines.GS = {}\n'
        'schedule.1 = ["GS", "-", "-", "-", "-"]\n'
        'sessions.full-day = { start = "08:00", minutes = 480 }\n'
    )
    return tmp_path


def loaded(folder, *lines):
    text = ['theatre = "theatre.toml"', 'list = "list.csv"', "list_date = 2027-01-04", *lines]
    (folder / "campaign.toml").write_text("\n".join(text))
    return load_campaign(folder / "campaign.toml")


@pytest.mark.parametrize(
    ("line", "is_estimated"),
    [
        ('additions = "joined.csv"', False),
        ('additions = "recent"', True),
        ("scenarios.base.theatre.notice_weeks = 4", True),
    ],
)
def test_new_patients_have_the_real_mix_and_join_on_any_day(folder, line, is_estimated):
    simulated = loaded(folder, line)
    patients = Patients(simulated, simulated.trajectories()[0])
    new = [patient for week in range(1, 201) for patient in patients.arriving_after(week)]
    assert dict(Counter(p.priority for p in new)) == pytest.approx({"P2": 400, "P4": 400}, abs=60)
    assert len({patient.entered_on.weekday() for patient in new}) == 7
    assert any("most recent entries" in note for note in simulated.notes) == is_estimated


def test_a_stated_total_keeps_the_mix_of_the_additions(folder):
    simulated = loaded(folder, 'additions = "joined.csv"', "arrivals = [10, 10]")
    patients = Patients(simulated, simulated.trajectories()[0])
    new = Counter(p.priority for week in range(1, 101) for p in patients.arriving_after(week))
    assert (new.total(), new["P2"]) == (1000, pytest.approx(500, abs=60))


def test_a_replay_that_ends_too_soon_says_so_and_a_returning_id_is_another_case(folder):
    (folder / "later.csv").write_text(
        f"{HEADINGS}\nP4-1,GS,30,P2,2027-01-06\nold,GS,30,P2,2027-01-01"
    )
    simulated = loaded(folder, 'replay = "later.csv"')
    assert [(c.case_id, c.entered_on) for c in simulated.replay] == [("P4-1+", dt.date(2027, 1, 6))]
    assert "no arrivals after 2027-01-06" in simulated.notes[-1]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (['replay = "joined.csv"'], "Nobody in the replay joined after the list's date"),
        (['replay = "joined.csv"', 'additions = "joined.csv"'], "both additions and a replay"),
        (['additions = "none.csv"'], "none.csv"),
        (['additions = "theatre.toml"'], "theatre.toml"),
        (["scenarios.base.removals = 1"], "removals"),
        (["scenarios.base.cancellations.ENT = 0.1"], "unknown discipline 'ENT'"),
        (["scenarios.a = { max_overrun_risk = 0.1, theatre.notice_weeks = 2 }"], "slack_minutes"),
    ],
)
def test_what_cannot_be_simulated_is_refused(folder, lines, words):
    with pytest.raises(InputError, match=words):
        loaded(folder, *lines)
