"""`theatre report`: what it prints, the files that it writes, and the page in a browser."""

import csv
import io
import json

import pandas as pd
import pytest
from openpyxl import load_workbook
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

from api.cli.app import app
from planner.errors import InputError
from planner.store.database import open_database
from planner.store.engine import execute
from tests.simulation.clinic import campaign, case, theatre
from tests.store.filling import fill

MARKUP, FORMULA = "<b>=1+1", "=1+1</script>'\"/../<i>"
ODD = campaign(
    name=MARKUP,
    theatre=theatre(
        name=MARKUP,
        disciplines={MARKUP: {}, FORMULA: {}},
        schedule={"1": [f"{MARKUP}/-"] * 2, "2": [f"{FORMULA}/-", "-"]},
    ),
    cases=[case(f"{n}", FORMULA if n % 3 else MARKUP, waited=3 * n) for n in range(30)],
    policies=["UEE", "F_H"],
    scenarios={
        MARKUP: {"description": MARKUP},
        FORMULA: {"backlog": [{"discipline": FORMULA, "cases": 2}]},
        MARKUP.upper(): {},
    },
    replications=2,
    weeks=2,
)


def theatre_report(out, *more):
    return CliRunner().invoke(app, ["report", "--out", str(out), *more], catch_exceptions=False)


def filled(out, *campaigns):
    engine = open_database(None, out, create=True)
    for own in campaigns:
        fill(engine, own)
    engine.dispose()
    return out


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = filled(tmp_path_factory.mktemp("results"), ODD)
    assert theatre_report(folder).exit_code == 0
    return folder


def test_the_three_formats_and_the_files_give_the_stored_figures(out):
    engine = open_database(None, out)
    sql = "SELECT AVG(mean_wait) FROM weekly_indicators WHERE policy = 'UEE' AND scenario = :name"
    ((wait,),) = execute(engine, sql, name=MARKUP)
    engine.dispose()
    printed = theatre_report(out)
    lines = printed.stdout.splitlines()
    assert lines[0] == f"Performance: {MARKUP} scenario, objective f1"
    assert (lines[4].split()[0], lines[4].split()[-4]) == ("UEE", f"{wait:.1f}")
    assert "report.html" in printed.stderr
    document = json.loads(theatre_report(out, "--format", "json").stdout)
    assert (document["complete"], len(document["performance"])) == (True, 6)
    sheet = pd.read_excel(out / "report.xlsx", sheet_name=None)
    found = [
        document["performance"][0]["mean_wait"],
        pd.read_csv(io.StringIO(theatre_report(out, "--format", "csv").stdout))["mean_wait"][0],
        pd.read_csv(out / "tables/performance-_b_1_1-f1.csv")["mean_wait"][0],
        next(own for name, own in sheet.items() if "performance" in name)["Mean wait, days"][0],
    ]
    assert found == pytest.approx([wait] * 4)


def test_names_stay_text_in_csv_and_every_table_has_its_own_file(out):
    names = list(pd.read_csv(out / "tables/index.csv")["file"])
    assert len({name.lower() for name in names}) == len(names)
    assert {path.name for path in out.rglob("*.csv")} == {"index.csv", *names}
    assert sum(name.startswith("performance") for name in names) == 3
    texts = [(out / "tables" / name).read_text() for name in names]
    cells = {cell for text in texts for row in csv.reader(io.StringIO(text)) for cell in row}
    assert {MARKUP, f"'{FORMULA}"} <= cells
    assert not any(cell.startswith("=") for cell in cells)


def test_names_stay_text_in_the_workbook(out):
    cells = [c for sheet in load_workbook(out / "report.xlsx") for row in sheet for c in row]
    assert {MARKUP, FORMULA} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_the_page_works_offline_wide_narrow_and_printed(out, chromium):
    errors, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(offline=True)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((out / "report.html").as_uri())
        assert page.inner_text("h1").startswith(MARKUP)
        assert page.locator("#summary .scatterlayer .trace").count() == 2
        assert page.locator(".chart:has(svg)").count() == 1
        page.evaluate("document.querySelectorAll('details').forEach((part) => part.open = true)")
        page.set_viewport_size({"width": 360, "height": 700})
        page.wait_for_function("document.querySelector('.chart svg').clientWidth < 360")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator(".chart:not(:has(svg))").count() == 0
        assert {MARKUP, FORMULA} <= set(page.locator(".charts .note").all_text_contents())
        assert page.locator("main b, main i").count() == 0
        browser.close()
    assert (errors, requests) == ([], [(out / "report.html").as_uri()])


def test_another_campaigns_report_replaces_the_tables_and_nothing_else(tmp_path):
    filled(tmp_path, campaign(name="first"), campaign(name="second", objectives=["f2"]))
    theatre_report(tmp_path, "first")
    (tmp_path / "tables/mine.csv").write_text("kept")
    theatre_report(tmp_path)
    assert [p.name for p in tmp_path.glob("tables/perf*")] == ["performance-base-f2.csv"]
    assert (tmp_path / "tables/mine.csv").read_text() == "kept"


def test_the_margin_can_be_changed_afterwards(tmp_path):
    """Twelve HIP cases are due in week 1. F_H makes 8 late in five weeks, and UEE none."""
    cases = [case(f"{n}", "HIP", waited=20) for n in range(12)]
    settings = {"arrivals": [0, 0], "weeks": 5, "replications": 2, "equal_hours": True}
    filled(tmp_path, campaign(policies=["UEE", "F_H"], cases=cases, **settings))
    assert "Recommended: a fixed schedule." in theatre_report(tmp_path).stdout
    assert "Recommended: a new schedule" in theatre_report(tmp_path, "--margin", "1").stdout


@pytest.mark.parametrize(
    ("arguments", "words"), [(["other"], "No campaign is named"), (["--margin", "nan"], "margin")]
)
def test_bad_input_is_explained(out, arguments, words):
    with pytest.raises(InputError, match=words):
        theatre_report(out, *arguments)
