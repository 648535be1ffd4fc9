"""Every figure of a report, against a count from the stored bookings."""

import math
from itertools import product
from types import SimpleNamespace

import pytest

from planner.report.build import build_report
from planner.report.charts import Panel
from planner.report.measures import curves, trajectory_measures
from planner.report.published import with_list_measures
from planner.report.queries import KEY, read_stored
from planner.store.database import open_database
from tests.report.recount import Recount
from tests.simulation.clinic import campaign
from tests.store.filling import fill

UNCERTAIN = {"spread": 0.5, "overtime_limit_minutes": 10}
CAMPAIGN = campaign(
    policies=["UEE", "REE|1-1", "REE|1-0", "F_H"],
    objectives=["f1", "f2"],
    scenarios={
        "base": {},
        "backlog": {"backlog": [{"discipline": "HIP", "cases": 6, "days_late": 20}]},
        "tight": UNCERTAIN | {"slack_minutes": 0},
        "loose": UNCERTAIN | {"slack_minutes": 90},
    },
    replications=3,
    weeks=4,
    arrivals=[3, 12],
    targets={"margin": 0.3, "normal_wait_days": 12, "normal_late_cases": 1.4},
)
CELLS = list(product(CAMPAIGN.scenarios, CAMPAIGN.objectives))
POLICIES, WEEKS = CAMPAIGN.policies, range(CAMPAIGN.weeks + 1)


def close(value):
    return pytest.approx(value, abs=1e-6, nan_ok=True)


def drawn(values):
    return [None if math.isnan(v) else pytest.approx(v, abs=6e-4) for v in values]


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def own(request, tmp_path_factory):
    url = str(tmp_path_factory.mktemp("report") / "theatre.db")
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres").new_database()
    engine = open_database(url, create=True)
    fill(engine, campaign(name="another", seed=9))
    fill(engine, CAMPAIGN)
    report = build_report(engine, CAMPAIGN)
    parts = [report.headline, *(part for section in report.sections for part in section.parts)]
    yield SimpleNamespace(
        report=report,
        stored=read_stored(engine, CAMPAIGN),
        count=Recount(engine, CAMPAIGN),
        rows={table.name: table.frame.to_dict("records") for table in report.tables()},
        panels={i.title: i for part in parts for i in part.items if isinstance(i, Panel)},
    )
    engine.dispose()


def figures(row):
    return {key: value for key, value in row.items() if not isinstance(value, str | bool)}


def check(own, row, series, less=None, discipline=None):
    found = figures(row)
    assert found == close({c: own.count.column(c, series, less, discipline) for c in found})
    if "verdict" in row and series != less:
        gap, ci = found["late_cases_diff"], found["late_cases_diff_ci"]
        noise = "within the noise" if ci else "the same"
        assert row["verdict"] == ("more" if gap > ci else "fewer" if gap < -ci else noise)


def traces(own, title, chart=0):
    return {trace["name"]: trace for trace in own.panels[title].charts[chart].figure["data"]}


def test_no_kind_of_table_or_chart_goes_unchecked(own):
    assert {name.split("-")[0] for name in own.rows} == {
        *("performance", "trade", "differences", "pairs", "flexibility", "what", "overtime"),
        *("disciplines", "lists", "list", "recovery", "trajectories", "key"),
    }
    kinds = {title.split()[0] for title in own.panels}
    assert kinds == {"Changes", "Planned", "List", "Demand", "Recovery:"}


def test_performance_and_differences(own):
    for scenario, objective in CELLS:
        for kind, policies in (("performance", POLICIES), ("differences", POLICIES[1:])):
            rows = own.rows[f"{kind}-{scenario}-{objective}"]
            assert tuple(row["policy"] for row in rows) == policies
            for row in rows:
                check(own, row, (row["policy"], objective, scenario), ("UEE", objective, scenario))


def test_every_pair(own):
    assert len(own.rows["pairs"]) == 6 * len(CELLS)
    for row in own.rows["pairs"]:
        cell = row["objective"], row["scenario"]
        check(own, row, (row["policy"], *cell), (row["less"], *cell))
    assert {"within the noise", "fewer"} <= {row["verdict"] for row in own.rows["pairs"]}


def test_each_trajectory(own):
    assert len(own.rows["trajectories"]) == len(CAMPAIGN.trajectories())
    for row, trajectory in zip(own.rows["trajectories"], CAMPAIGN.trajectories(), strict=True):
        found = figures(row)
        assert found.pop("replication") == trajectory.replication
        assert found == close({name: own.count.run(*trajectory).measure(name) for name in found})


def test_the_trade_off(own):
    for scenario, objective in CELLS:
        rows = own.rows[f"trade-off-{scenario}-{objective}"]
        data = traces(
            own, f"Changes against late cases: {scenario} scenario, objective {objective}"
        )
        points = {
            policy: point
            for trace in data.values()
            if "text" in trace
            for policy, *point in zip(
                trace["text"], trace["x"], trace["y"], trace["error_y"]["array"], strict=True
            )
        }
        for row in rows:
            check(own, row, (row["policy"], objective, scenario), ("UEE", objective, scenario))
            place = row["distance"], row["late_cases"], row["late_cases_ci"]
            assert points[row["policy"]] == drawn(place)
        front = [row["late_cases"] for row in rows if row["pareto"]]
        assert data["Pareto front"]["y"] == drawn(front)
        free = own.count.column("late_cases", ("UEE", objective, scenario))
        assert data["Margin: UEE + 0.3"]["y"] == drawn([free + 0.3] * 2)


def test_flexibility(own):
    for scenario, objective in CELLS:
        (row,) = own.rows[f"flexibility-{scenario}-{objective}"]
        for distance, suffix in product((0, 1), ("", "_ci")):
            series = f"REE|1-{distance}", objective, scenario
            expected = own.count.column(f"late_cases{suffix}", series)
            assert row[f"distance_{distance}{suffix}"] == close(expected)


def test_what_if(own):
    for objective in CAMPAIGN.objectives:
        assert len(own.rows[f"what-if-{objective}"]) == 3 * len(POLICIES)
        for row in own.rows[f"what-if-{objective}"]:
            series = row["policy"], objective
            check(own, row, (*series, row["scenario"]), (*series, "base"))


def test_overtime_and_the_sweep_of_slack(own):
    assert any(row["cancelled_cases"] for row in own.rows["overtime"])
    for row in own.rows["overtime"]:
        check(own, row, (row["policy"], row["objective"], row["scenario"]))
    measures = enumerate(["overtime_minutes", "cancelled_cases", "late_cases"])
    for (chart, measure), objective, policy in product(measures, CAMPAIGN.objectives, POLICIES):
        title = f"Planned slack: scenarios tight to loose, objective {objective}"
        trace = traces(own, title, chart)[policy]
        expected = [own.count.column(measure, (policy, objective, s)) for s in ("tight", "loose")]
        assert (trace["x"], trace["y"]) == ([0, 90], drawn(expected))


def test_demand_against_capacity(own):
    for scenario, objective in CELLS:
        rows = own.rows[f"disciplines-{scenario}-{objective}"]
        assert len(rows) == 2 * len(POLICIES)
        for row in rows:
            check(own, row, (row["policy"], objective, scenario), discipline=row["discipline"])
        bars = traces(own, f"Demand against capacity: {scenario} scenario, objective {objective}")
        for name, bar in bars.items():
            column = "demand_hours" if name == "Demand" else "capacity_hours"
            series = "UEE" if name == "Demand" else name.split()[-1], objective, scenario
            assert bar["y"] == drawn(own.count.column(column, series, None, d) for d in bar["x"])


@pytest.mark.parametrize(
    ("scenario", "code"), [("base", None), ("backlog", None), ("backlog", "HIP")]
)
def test_the_list_by_class(own, scenario, code):
    first, *rows = own.rows["-".join(filter(None, ["lists", scenario, code]))]
    assert len(rows) == 2 * len(POLICIES)
    for row, week in [(first | {"policy": "UEE", "objective": "f1"}, 0), *((r, 4) for r in rows)]:
        series = row["policy"], row["objective"], scenario
        assert figures(row) == close(
            {
                f"{prefix}{measure}": own.count.listed(series, measure, week, code, priority)
                for prefix, priority in (("class_A_", "A"), ("class_B_", "B"), ("", None))
                for measure in ("waiting", "mean_wait", "mean_slack")
            }
        )


@pytest.mark.parametrize(("name", "disciplines"), [("recovery-curves", 1), ("list-lengths", 2)])
def test_the_weekly_curves(own, name, disciplines):
    assert len(own.rows[name]) == len(CELLS) * len(POLICIES) * len(WEEKS) * disciplines
    for row in own.rows[name]:
        series, found = (row["policy"], row["objective"], row["scenario"]), figures(row)
        which = found.pop("week"), row.get("discipline")
        assert found == close({c: own.count.listed(series, c, *which) for c in found})


def test_the_charts_of_list_length(own):
    for (scenario, objective), (chart, code) in product(CELLS, enumerate(["EYE", "HIP"])):
        title = f"List length by discipline: {scenario} scenario, objective {objective}"
        for policy in POLICIES:
            series, trace = (policy, objective, scenario), traces(own, title, chart)[policy]
            assert trace["x"] == list(WEEKS)
            assert trace["y"] == drawn(own.count.listed(series, "waiting", w, code) for w in WEEKS)


def test_recovery(own):
    seen = set()
    lines = enumerate([("mean_wait", 12), ("late", 1.4)])
    for (scenario, objective), (chart, (measure, line)) in product(CELLS, lines):
        data = traces(own, f"Recovery: {scenario} scenario, objective {objective}", chart)
        assert data["Normal"]["y"] == [line, line]
        for row in own.rows[f"recovery-{scenario}-{objective}"]:
            series = row["policy"], objective, scenario
            curve = [own.count.listed(series, measure, week) for week in WEEKS]
            assert data[row["policy"]]["y"] == drawn(curve)
            week = next((w for w in WEEKS if max(curve[w:]) < line), math.nan)
            assert row[f"{measure}_recovery_week"] == close(week)
            seen.add(math.isnan(week))
    assert seen == {True, False}


def test_the_list_measures_behind_the_papers_conclusions(own):
    found = with_list_measures(own.stored, trajectory_measures(own.stored), curves(own.stored))
    for row in found.to_dict("records"):
        run = own.count.run(*(row[key] for key in KEY))
        assert row["list_growth"] == len(run.waiting(4)) - len(run.waiting(0))
        assert row["list_growth_HIP"] == len(run.waiting(4, "HIP")) - len(run.waiting(0, "HIP"))
        for measure, line in (("mean_wait", 12), ("late", 1.4)):
            curve = [run.listed(measure, week) for week in WEEKS]
            assert row[f"{measure}_growth"] == close(curve[-1] - curve[0])
            week = next((w for w in WEEKS if max(curve[w:]) < line), 5)
            assert row[f"{measure}_recovery_week"] == week


def test_the_sentences(own):
    def mean(measure, policy, scenario="base"):
        return own.count.column(measure, (policy, "f1", scenario))

    counts = "late_cases", "missed_due_dates"
    near = [p for p in POLICIES if all(mean(m, p) <= mean(m, "UEE") + 0.3 for m in counts)]
    chosen = min(near, key=lambda p: (mean("distance", p), mean("late_cases", p), p != "F_H"))
    text = " ".join([*map(str, own.report.verdict), *own.report.findings])
    gaps = {
        name: [
            own.count.column(column, (chosen, "f1", name), (chosen, "f1", "base"))
            for column in ("late_cases_diff", "late_cases_diff_ci")
        ]
        for name in CAMPAIGN.scenarios
    }
    worst = max(gaps, key=gaps.get)
    gap, ci = gaps[worst]
    interval = f"± {ci:.1f}" if gap <= ci else f"95% interval {gap - ci:.1f} to {gap + ci:.1f}"
    for words in (
        f"{worst} scenario against base, {chosen} has {gap:.1f} more late cases a week ({interval}",
        f"Adopt: {chosen}.",
        f"{mean('late_cases', chosen):.1f} late cases and {mean('distance', chosen):.1f} half-days",
        f"F_H leaves {mean('still_waiting', 'F_H'):.0f}, {mean('still_overdue', 'F_H'):.0f} of",
        f"overtime from {mean('overtime_minutes', chosen, 'tight'):.0f} to "
        f"{mean('overtime_minutes', chosen, 'loose'):.0f} minutes",
        f"cancellations from {mean('cancelled_cases', chosen, 'tight'):.1f} to "
        f"{mean('cancelled_cases', chosen, 'loose'):.1f}",
    ):
        assert words in text
