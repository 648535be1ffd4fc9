"""What the report says first, in the clinic of tests/simulation."""

import shlex

import pytest
from typer.testing import CliRunner

from api.cli.app import app
from planner.report.build import build_report
from planner.report.page import report_html
from planner.report.saving import report_record
from planner.simulation.additions import Additions
from planner.store.database import open_database
from planner.store.engine import execute
from tests.simulation.clinic import busy_list, campaign, case, theatre
from tests.store.filling import fill

#: Twelve hours of work. HIP's own session does four a week, and all three sessions do twelve.
OVERDUE = [case(f"{n}", "HIP", waited=60) for n in range(12)]
PLAIN = {"policies": ["UEE", "F_E"], "weeks": 5, "equal_hours": True, "arrivals": [0, 0]}


@pytest.fixture
def sqlite(tmp_path):
    engine = open_database(None, tmp_path, create=True)
    yield engine
    engine.dispose()


def reported(engine, **changes):
    own = campaign(**PLAIN | {"cases": OVERDUE} | changes)
    fill(engine, own)
    return build_report(engine, own)


def test_the_starting_backlog_is_kept_apart_from_the_weeks_after(sqlite):
    """UEE does all twelve in week 1. F_E does four then, and eight in the four weeks after."""
    report = reported(sqlite)
    columns = ["clear_week", "late_cases_before", "late_cases_after"]
    assert report.tables()[1].frame[columns].to_numpy().tolist() == [[4, 4, 2], [2, 12, 0]]
    assert report.answer.sentences[1] == (
        "The list starts with 12 overdue patients. "
        "Catching up takes 1 week at best, until 18 January 2027."
    )
    recovery = next(t for t in report.tables() if t.name == "recovery-base-f1").frame
    assert list(recovery["late_recovery_week"]) == [1, 3]


def test_one_run_recommends_nothing_and_its_command_runs(sqlite, tmp_path, monkeypatch):
    said = reported(sqlite, name="a b", policies=["REE|1-1", "F_E"]).answer
    assert (said.recommended, said.headline[:17]) == (None, "No recommendation")
    asked = {}

    def load(file, **settings):
        asked.update(settings, file=str(file))
        raise SystemExit

    monkeypatch.setattr("planner.files.campaign.load_campaign", load)
    CliRunner().invoke(app, shlex.split(said.command)[1:])
    assert (asked["file"], asked["name"], asked["replications"]) == ("campaign.toml", "a b-10", 10)
    assert campaign(policies=asked["policies"]).policies == ("F_E", "REE|1-1")


def test_a_clear_gain_is_recommended_without_a_code(sqlite):
    """Four HIP cases a week would do. Ten arrive, and F_E falls behind."""
    report = reported(sqlite, cases=[case("a", "HIP")], arrivals=[10, 10], weeks=10, replications=2)
    assert report.answer.headline == "Recommended: a new schedule every week"
    assert not any(code in " ".join(report.sentences()) for code in ("UEE", "F_E", "Pareto"))


def test_added_hours_earn_no_recommendation(sqlite):
    """The schedule has three sessions of 4 hours, and leaves a fourth empty."""
    busy = {"cases": [case("a", "HIP")], "arrivals": [14, 14], "replications": 2}
    report = reported(sqlite, equal_hours=False, **busy)
    assert report.answer.headline.endswith("the flexible choices were given more hours")
    assert "set equal_hours = true" in report.answer.sentences[-1]
    assert "A new schedule every week (more hours)" in report.opening[0].legend


def test_a_backlog_that_no_choice_clears_leads_to_advice(sqlite):
    cases = [case(f"{n}", "HIP", waited=60) for n in range(100)]
    said = reported(sqlite, cases=cases, replications=2).answer
    assert said.headline == "No choice clears the backlog with today's hours"
    assert said.command == "theatre advise campaign.toml --clear-by 2027-01-25"


@pytest.mark.parametrize(("objective", "late"), [("f2", True), ("urgent-first", False)])
def test_urgent_patients_are_shown_apart(sqlite, objective, late):
    """Under f2 the urgent cases wait behind routine ones that are further past their due date."""
    cases = [case(f"{n}", "HIP", waited=90) for n in range(12)]
    cases += [case(f"urgent {n}", "HIP", priority="A") for n in range(4)]
    report = reported(sqlite, cases=cases, objectives=[objective], policies=["F_E"], weeks=4)
    assert report.tables()[1].frame["urgent_late_cases_after"][0] == 2 * late
    assert any("urgent-first" in sentence for sentence in report.answer.sentences) == late


def test_plans_that_are_not_proven_are_counted_with_their_gap(sqlite):
    report = reported(sqlite, policies=["F_E"])
    execute(
        sqlite, "UPDATE indicators SET status = 'heuristic', bound = value / 0.98 WHERE week = 1"
    )
    caution = build_report(sqlite, report.campaign).cautions[0]
    assert caution.startswith("1 of 5 weekly plans keep every rule but are not proven")
    assert "2.0%" in caution
    assert "loose" not in caution


@pytest.mark.parametrize("gap", [None, 0.01])
def test_a_loose_bound_is_called_so(sqlite, gap):
    staffed = theatre(surgeons={"Ada": {}})
    report = reported(sqlite, theatre=staffed, policies=["F_E"], gap=gap)
    execute(sqlite, "UPDATE indicators SET status = 'heuristic', bound = value / 0.98")
    caution = build_report(sqlite, report.campaign).cautions[0]
    assert ("set gap = 0.01" in caution) == (gap is None)


def test_copied_arrivals_and_a_lack_of_notice_are_warned_of_only_where_they_are_used(sqlite):
    copies, no_notice = reported(sqlite).cautions
    assert ("copies of those on the list" in copies, "notice_weeks" in no_notice) == (True, True)
    real = {"additions": Additions.recent(busy_list()), "theatre": theatre(notice_weeks=2)}
    report = reported(sqlite, name="real", **real)
    assert not report.cautions
    assert "these are treated on time" in report.sentences()[1]


def test_guessed_arrivals_lead_and_the_reading_of_columns_follows(sqlite):
    notes = ["list.csv was read as follows.", "arrivals is not set."]
    report = reported(sqlite, notes=notes)
    first, _, rest = report_html(report).partition("</section>")
    assert (notes[1] in first, notes[0] in first, notes[0] in rest) == (True, False, True)
    assert set(notes) <= set(report_record(report)["cautions"])
