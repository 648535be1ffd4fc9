"""All that each release offered to programs is still there.

The files in a release's `surface` folder were recorded from it, and are never edited. To record a
later release, make its empty folder and run these tests on it: a missing file is written.
"""

import json

import pytest

from tests.release import booking_surface, surface
from tests.web.serving import Served


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("release"), "--workers", "1") as served:
        files = surface.uploads("list.csv", "theatre.toml", "campaign.toml")
        submitted = served.api.post("/campaigns", files=files)
        assert submitted.status_code == 201, submitted.text
        assert submitted.headers["location"] == "/api/v1/campaigns/harbour"
        assert served.ended("/campaigns/harbour")["state"] == "done"
        yield served


def keeps(now, fact):
    """A key that was null in the release may have any type, and less may be needed than was."""
    if now.startswith("needs ") and fact.startswith("needs "):
        return {*now.split()} <= {*fact.split(), "nothing"}
    return now == fact or now.startswith(f"{fact}:")


def assert_kept(name, today):
    folders = sorted(surface.RELEASE.parent.glob("*/surface"))
    path = folders[-1] / f"{name}.json"
    if not path.exists():
        lines = (f"{json.dumps(key)}: {json.dumps(sorted(today[key]))}" for key in sorted(today))
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        pytest.fail(f"{path} was missing, and now holds today's surface")
    lost = [
        f"{subject}: {fact}"
        for recorded in surface.RELEASE.parent.glob(f"*/surface/{name}.json")
        for subject, facts in json.loads(recorded.read_text()).items()
        for fact in facts
        if not any(keeps(now, fact) for now in today.get(subject, ()))
    ]
    assert not lost, "\n".join(["Released, and now missing:", *lost])


def test_commands_keep_their_arguments_and_options():
    assert_kept("commands", surface.commands())


def test_plan_and_check_keep_their_keys_and_columns(tmp_path):
    assert_kept("plan-outputs", surface.plan_outputs(tmp_path))


def test_campaigns_keep_their_keys_views_and_report_files(server):
    assert_kept("campaign-outputs", surface.campaign_outputs(server.folder / "results"))


def test_routes_keep_their_parameters_and_fields(server):
    assert_kept("routes", surface.routes(server))


def test_answers_keep_their_statuses_and_keys(server):
    assert_kept("answers", surface.answers(server))


def test_book_and_plans_with_resources_keep_their_keys_and_views(tmp_path):
    assert_kept("booking-outputs", booking_surface.outputs(tmp_path))


def test_a_hospitals_answers_keep_their_statuses_and_keys(server):
    assert_kept("booking-answers", booking_surface.answers(server))


def test_advice_keeps_its_keys_and_statuses(server):
    assert_kept("advice", booking_surface.advice(server))


def test_python_calls_keep_their_arguments_and_columns():
    assert_kept("python", surface.python_calls())


def test_exit_codes_tell_bad_input_from_rules_that_conflict(tmp_path):
    too_long = "900,GS,600,soon,14/12/2026,,,,yes\n"
    (tmp_path / "list.csv").write_text((surface.INPUTS / "list.csv").read_text() + too_long)
    surface.theatre(f"plan {surface.LISTED} --week 2027-01-12", code=2)
    surface.theatre(f"plan {surface.LISTED} --no-such-option", code=2)
    surface.theatre(f"plan {tmp_path}/list.csv --theatre theatre.toml --week 2027-01-11", code=3)
