"""Reports of unfinished campaigns, of Empoli's, and of the examples."""

from pathlib import Path
from statistics import fmean

import pytest

from planner.files.campaign import load_campaign
from planner.model.cases import Pin
from planner.report import published
from planner.report.build import build_report
from planner.report.page import report_html
from planner.store import jobs
from planner.store.database import open_database
from planner.store.engine import execute
from tests.simulation.clinic import MONDAY, campaign, case
from tests.store.filling import fill, jobs_of

EXAMPLES = Path(__file__).parents[2] / "examples"
PAIR = campaign(policies=["UEE", "F_H"], replications=2)


@pytest.fixture
def sqlite(tmp_path):
    engine = open_database(None, tmp_path, create=True)
    yield engine
    engine.dispose()


def reported(engine, own, weeks=None):
    fill(engine, own, weeks)
    return tabled(engine, own)


def tabled(engine, own):
    report = build_report(engine, own)
    page = report_html(report).partition("<script>")[0]
    assert not {"nan", "None"} & set(page.replace("<", " ").replace(">", " ").split())
    return report, {table.name: table.frame for table in report.tables()}


def late_cases(engine, where):
    sql = f"SELECT late_cases FROM weekly_indicators WHERE {where}"
    return pytest.approx(fmean(row[0] for row in execute(engine, sql)))


def test_with_nothing_stored_it_says_so(engine):
    report, tables = reported(engine, PAIR, lambda _: 0)
    assert (report.complete, report.answer, len(tables["incomplete"])) == (False, None, 4)
    assert "no week is stored yet" in report.cautions[0]


def test_while_none_has_finished_the_common_weeks_are_compared(engine):
    report, tables = reported(engine, PAIR, lambda t: 3 if t.policy == "UEE" else 2)
    assert "only weeks 1 to 2 of 4" in report.cautions[0]
    found = tables["performance-base-f1"]["late_cases"][0]
    assert found == late_cases(engine, "policy = 'UEE' AND week <= 2")
    assert list(tables["incomplete"]["weeks"]) == [3, 3, 2, 2]


def test_a_failed_trajectory_is_marked_and_not_compared(engine):
    fill(engine, PAIR, lambda t: 1 if (t.policy, t.replication) == ("F_H", 2) else 4)
    while held := jobs.claim(engine, jobs_of(engine, PAIR)[-1], "test", 1, 60):
        jobs.fail(engine, held, "Week 2: it broke.")
    report, tables = tabled(engine, PAIR)
    assert not report.complete
    assert "3 of 4 trajectories have finished, and 1 failed" in report.cautions[0]
    (row,) = tables["incomplete"].to_dict("records")
    assert (row["policy"], row["state"], row["error"]) == ("F_H", "failed", "Week 2: it broke.")
    assert row["late_cases"] == late_cases(engine, "policy = 'F_H' AND replication = 2")
    performance = tables["performance-base-f1"]
    assert list(performance["replications"]) == [2, 1]
    assert performance["late_cases"][1] == late_cases(engine, "policy = 'F_H' AND replication = 1")


def test_trajectories_with_nothing_in_common_are_not_compared(sqlite):
    own = campaign(policies=["UEE", "F_H"], replications=2, scenarios={"a": {}, "b": {}})
    done = {("UEE", "a", 1), ("F_H", "a", 2), ("F_H", "b", 1)}
    report, _ = reported(sqlite, own, lambda t: 4 * ((t.policy, *t[2:]) in done))
    assert report.answer.headline == "No recommendation yet: the simulation has not finished"


def test_weeks_at_the_time_limit_are_counted(engine):
    fill(engine, PAIR)
    execute(engine, "UPDATE indicators SET status = 'time-limit' WHERE bound > 0 AND week > 1")
    report, tables = tabled(engine, PAIR)
    assert report.cautions[0].startswith("6 of 16 weeks stopped at the time limit")
    assert list(tables["performance-base-f1"]["time_limit_weeks"]) == [6, 0]


def test_promises_that_were_let_go_are_counted(sqlite):
    report, _ = reported(sqlite, campaign(cases=[case("a", "HIP", pin=Pin(MONDAY, "1"))]))
    assert report.cautions[0].startswith("In 1 week(s) the pins")


def test_a_list_that_runs_dry(sqlite):
    own = campaign(policies=["UEE", "F_E"], cases=[case("a")], arrivals=[0, 0], replications=2)
    report, tables = reported(sqlite, own)
    assert list(tables["performance-base-f1"]["cases"]) == [0.25, 0.25]
    assert "a run of 4 weeks is too short" in report.answer.headline


def test_a_shortage_of_time_is_said(sqlite):
    """Twenty new cases of an hour, for three sessions of four."""
    report, _ = reported(sqlite, campaign(cases=[case("a")], arrivals=[20, 20]))
    assert any("20 hours a week, and the sessions hold only 12" in s for s in report.sentences())


def test_empoli_stands_beside_the_paper(sqlite, monkeypatch):
    """A year is too slow for a test, so the paper's is taken to be two weeks."""
    short = published.paper().model_copy(update={"weeks": 2})
    monkeypatch.setattr(published, "paper", lambda: short)
    own = load_campaign(policies=["F_E", "F_H"], weeks=2)
    report, tables = reported(sqlite, own)
    titles = " ".join(table.title for table in report.tables())
    assert all(f"(as the paper's Table {number})" in titles for number in range(3, 11))
    assert "synthetic" in report.cautions[-1]
    ours, theirs = tables["published-table-7"].query("policy == 'F_H'")["late_cases"]
    assert ours == late_cases(sqlite, "policy = 'F_H' AND objective = 'f2' AND scenario <> 'base'")
    assert theirs == 82

    sql = """
        SELECT discipline, SUM(CASE week WHEN 2 THEN waiting WHEN 0 THEN -waiting END) AS growth
        FROM waiting_lists WHERE scenario = 'stressed' GROUP BY policy, objective, discipline"""
    sign = {"DS": 1, "GS": -1}
    worst = max(sign[code] * growth for code, growth in execute(sqlite, sql) if code in sign)
    first, *_, last = tables["conclusions"].to_dict("records")
    assert first["result"] == "not run"
    assert last["result"] == ("holds" if worst < 0 else "does not hold")
    assert f"{abs(worst)}.00" in last["figures"]


def test_other_conditions_are_not_set_against_the_paper(sqlite):
    settings = {"policies": ["F_H"], "objectives": ["f1"], "weeks": 1}
    own = load_campaign(**settings, scenarios={"base": {}, "stressed": {"demand": 2}})
    _, tables = reported(sqlite, own)
    assert [name for name in tables if "published" in name] == ["published-table-3"]
    assert "conclusions" not in tables


@pytest.mark.parametrize(
    ("example", "smaller", "table"),
    [
        ("replications", {"replications": 2, "scenarios": ["base"]}, "differences-base-f2"),
        ("flexibility", {}, "flexibility-base-f1"),
        ("what-if", {}, "what-if-f1"),
        ("uncertain-durations", {}, "overtime"),
    ],
)
def test_the_examples_run(sqlite, example, smaller, table):
    own = load_campaign(EXAMPLES / f"{example}.toml", **{"weeks": 1, "replications": 1} | smaller)
    report, tables = reported(sqlite, own)
    assert report.complete
    assert len(tables[table]) > 1


def test_the_example_of_the_paper_holds_its_whole_campaign():
    own = load_campaign(EXAMPLES / "paper.toml")
    assert own.paper
    assert set(load_campaign(replications=10).trajectories()) < set(own.trajectories())
