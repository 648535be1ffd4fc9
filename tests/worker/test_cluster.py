"""Workers, Flower and submitters that share only PostgreSQL and Redis."""

import json
import re
from urllib.parse import urljoin

import httpx

from planner.store.engine import execute
from tests.servers import wait_for
from tests.worker.rig import GATE_WEEK


def test_a_worker_joins_mid_campaign_and_one_that_is_stopped_hands_back_its_job(cluster):
    cluster.close_gate()
    assert "Left to the workers" in cluster.run("run", "short.toml", "--detach").stderr
    (cluster.folder / "short.toml").unlink()
    first = cluster.worker()
    assert cluster.at_gate()[0].policy == "CHH|3-2", "the longest goes first"
    cluster.worker()
    assert len({status.worker for status in cluster.at_gate(2)}) == 2

    first.family()
    first.process.terminate()
    assert first.wait() == 0
    assert not first.family()
    assert cluster.statuses()[1][5:7] == ("queued", GATE_WEEK)
    cluster.open_gate()
    cluster.assert_undisturbed()
    assert [status.attempts for status in cluster.statuses()] == [1, 1]


def test_cancel_frees_the_worker_for_another_campaign_and_retry_resumes(cluster):
    cluster.close_gate()
    cluster.submit()
    worker = cluster.worker()
    cluster.at_gate()
    cluster.submit(name="second")
    assert "Name one of second, short" in cluster.run("cancel", code=2).stderr
    cluster.run("cancel", "short")
    worker.says("stopped after week 3/6")
    cluster.open_gate()
    cluster.assert_undisturbed(name="second")
    assert [(s.state, s.week) for s in cluster.statuses()] == [("cancelled", 0), ("cancelled", 3)]
    assert "Queued 2 again" in cluster.run("retry", "short").stderr
    cluster.assert_undisturbed()


def test_a_worker_of_another_version_refuses_and_one_of_a_later_patch_takes_over(cluster):
    cluster.lease = 5
    cluster.submit()
    execute(cluster.engine, "UPDATE campaigns SET planner_version = '7.1.0'")
    cluster.worker().says(r"Refused by worker-.* The campaign needs theatre-planner 7\.1\.0")
    wait_for(lambda: cluster.statuses()[1].error, "the refusal to be stored")
    row = json.loads(cluster.run("status", "short", "--format", "json").stdout)[1]
    assert (row["state"], row["week"], row["attempts"]) == ("queued", 0, 0)
    assert row["error"].startswith("Refused by")
    cluster.worker(THEATRE_TEST_VERSION="7.1.4")
    cluster.assert_undisturbed()


def test_no_password_shows_in_logs_process_lists_reports_or_flower(cluster, postgres, redis_server):
    db, broker = cluster.db, cluster.broker
    hidden = {"THEATRE_DB": "", "THEATRE_BROKER": ""}
    (cluster.folder / "crash").write_text("raise")
    cluster.close_gate()
    login = {"THEATRE_FLOWER_LOGIN": "nurse:secret-of-flower"}
    flower = cluster.start("flower", "--broker", broker, "--port", 0, **hidden, **login)
    url = flower.says(r"Flower: (\S+)")[1]
    worker = cluster.start("worker", "--db", db, f"--broker={broker}", "--workers", 2, **hidden)
    run = cluster.start(
        "run", "short.toml", "--db", db, "--broker", broker, "--workers", 0, **hidden
    )
    cluster.at_gate()
    wait_for(lambda: cluster.statuses()[0].state == "failed", "the crash")
    texts = [" ".join(p.cmdline()) for command in (flower, worker, run) for p in command.family()]

    with httpx.Client(base_url=urljoin(url, "/"), trust_env=False, timeout=60) as browser:
        name = worker.says(r"(worker-\S+) has joined")[1]
        pages = ["/tasks", "/broker", "/workers?json=1", f"/worker/{name}", "/metrics"]
        pages += ["/api/tasks", "/api/workers?refresh=1"]
        assert {browser.get(page).status_code for page in pages} == {401}
        browser.auth = ("nurse", "secret-of-flower")
        wait_for(lambda: "broker_read_url" in browser.get(pages[-1]).text, "the worker's settings")
        texts += [browser.get(page).raise_for_status().text for page in pages]
        assert browser.post(f"/api/worker/shutdown/{name}").status_code == 403

    cluster.open_gate()
    assert run.wait() == 1
    cluster.run("status")
    texts += [command.stdout + command.stderr for command in cluster.commands]
    texts += [file.read_text("latin-1") for file in (cluster.folder / "results").rglob("*.*")]
    assert "no luck with redis://:***@" in cluster.statuses()[0].error
    secret = re.compile(f"{postgres.password}|{redis_server.password}|secret-of-flower")
    assert [found[0] for text in texts if (found := secret.search(text))] == []
