"""The example package's objective and policy, on real workers that have it or do not."""

from planner import load_campaign, simulate
from planner.store.campaigns import submit
from planner.store.status import progress
from planner.store.views import read_view
from tests.ideas import installed, unpacked
from tests.servers import wait_for
from tests.store.filling import jobs_of
from tests.web.serving import Served
from worker.task import _lacking

ASKED = {"policies": ["longest-queue"], "objectives": ["share-waited"], "scenarios": ["base"]}


def test_only_a_worker_with_the_package_runs_it_and_anyone_reads_the_results(rig, redis_server):
    rig.broker, rig.lease = redis_server.url, 5
    package = unpacked(rig.folder / "package")
    with installed(package):
        campaign = load_campaign(name="ideas", weeks=2, **ASKED)
        expected = simulate(campaign)
        submit(rig.engine, campaign)
    with installed(unpacked(rig.folder / "later", version="1.1")):
        lack = _lacking(rig.engine, *jobs_of(rig.engine, campaign))
    assert "from theatre-ideas 1.1. The campaign needs theatre-ideas 1.0" in lack

    lacking = rig.worker()
    lacking.says("lacks the policy longest-queue. The campaign needs theatre-ideas 1.0")
    wait_for(lambda: rig.statuses("ideas")[0].error, "the refusal to be stored")
    assert [(status.state, status.attempts) for status in rig.statuses("ideas")] == [("queued", 0)]
    rig.worker(PYTHONPATH=str(package))
    wait_for(lambda: progress(rig.engine, "ideas").ended, "the campaign's end")

    def stored(view, column):
        return [row[column] for row in read_view(rig.engine, view, {}, limit=10_000).rows]

    assert stored("weekly_plans", "case_id") == list(expected.weekly_plans["case_id"])
    assert stored("weekly_indicators", "value") == list(expected.weekly_indicators["value"])
    assert stored("weekly_indicators", "distance")[0] == 2, "Friday in room 4 changes hands"

    with Served(rig.folder, "--workers", "1") as served:
        assert served.api.get("/campaigns/ideas/report").json()["packages"] == {
            "policy longest-queue": "theatre-ideas 1.0",
            "objective share-waited": "theatre-ideas 1.0",
        }
        report = served.api.get("/campaigns/ideas/report?format=html").text
        assert "The policy is from theatre-ideas 1.0" in report
        assert "The objective is from theatre-ideas 1.0" in report
        assert served.api.get("/campaigns/ideas").json()["objectives"] == ["share-waited"]
        chosen = "policy=longest-queue&objective=share-waited"
        assert served.api.get(f"/campaigns/ideas/weekly_indicators?{chosen}").json()["total"] == 2
        assert served.api.get("/campaigns/ideas/trajectories?objective=f3").status_code == 422
        for page in ("", f"/weeks?{chosen}"):
            assert "longest-queue" in served.web.get(f"/campaigns/ideas{page}").text
