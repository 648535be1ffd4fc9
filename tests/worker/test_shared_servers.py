"""Servers as a hospital has them: shared with others, restricted, pooled and encrypted."""

import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urljoin

import httpx
import pytest

from planner.errors import InputError
from planner.store.database import open_database
from tests.servers import PgBouncer, Postgres, Redis, certificates, wait_for
from tests.worker.rig import flower_rows
from worker.stack import check_setup

PAGE = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text()


def restricted(server):
    """The URL of the user that the manual's ACL line makes."""
    rule = re.search(r"ACL SETUSER .*", PAGE)[0].replace("PASSWORD", server.password)
    server.command(*rule.split())
    return server.url.replace("://:", "://theatre:")


def test_a_cluster_runs_behind_a_pooler_an_acl_and_a_private_authority(rig, postgres):
    tls = certificates(rig.folder / "tls")
    with Redis(tls=tls) as redis, PgBouncer(postgres.with_roles()[0]) as pooler:
        rig.db, rig.broker = pooler.url, restricted(redis).replace("rediss:", "REDISS:")
        flower = rig.flower()
        rig.close_gate()
        rig.submit()
        worker = rig.worker()
        rig.at_gate()
        wait_for(lambda: "STARTED" in [row[2] for row in flower_rows(flower)], "Flower's row")
        with httpx.Client(base_url=urljoin(flower, "/"), trust_env=False, timeout=60) as browser:

            def waiting():
                browser.get("/workers?json=1&refresh=1")
                page = browser.get("/broker").raise_for_status().text
                return re.search(r"jobs\.\w+</td>\s*<td[^>]*>1<", page)

            wait_for(waiting, "the broker page to count the second job", 30)
        rig.open_gate()
        rig.assert_undisturbed()
        assert "cannot be used" not in worker.stderr
        assert {key.split(".")[0] for key in redis.command("KEYS", "*")} == {"theatre"}
        assert {name.split(".")[0] for name in redis.command("PUBSUB", "CHANNELS")} == {"theatre"}
        assert redis.command("ACL", "LOG") == []


def test_an_acl_without_our_keys_or_channels_is_refused_at_the_start(redis_server):
    for rights in ("resetkeys ~other*", "resetchannels"):
        url = restricted(redis_server)
        redis_server.command("ACL", "SETUSER", "theatre", *rights.split())
        with pytest.raises(InputError, match="no permissions"):
            check_setup(url, 0)


def test_redis_certificates_are_checked_however_the_url_is_spelt(tmp_path):
    with Redis(tls=certificates(tmp_path / "tls")) as redis:
        check_setup(redis.url, 0)
        bare, stranger = redis.url.partition("?")[0], certificates(tmp_path / "other")
        for url in (
            bare,
            bare.replace("rediss:", "REDISS:"),
            f"{bare}?ssl_check_hostname=true",
            f"{bare}?ssl_ca_certs={stranger}/ca.pem",
            redis.url.replace("127.0.0.1", "localhost"),
        ):
            with pytest.raises(InputError, match="certificate verify failed"):
                check_setup(url, 0)
        with pytest.raises(InputError, match="No such file"):
            check_setup(f"{bare}?ssl_ca_certs={tmp_path}/missing.pem", 0)
        check_setup(f"{bare}?ssl_cert_reqs=CERT_NONE", 0)


@pytest.mark.chaos
def test_postgresql_is_reached_over_tls_and_its_certificate_checked(rig):
    tls, stranger = (certificates(rig.folder / name) for name in ("tls", "other"))
    with Postgres(tls=tls) as server:
        checked = f"{server.url()}?sslmode=verify-full&sslrootcert="
        with pytest.raises(InputError, match="certificate verify failed"):
            open_database(f"{checked}{stranger}/ca.pem")
        rig.db = f"{checked}{tls}/ca.pem"
        rig.run("run", "short.toml")
        rig.assert_undisturbed()


@pytest.mark.chaos
def test_another_celery_application_is_neither_touched_nor_shown(cluster, redis_server):
    """It holds a task that it has not acknowledged for over an hour, which we once took back."""
    script = """
import sys, celery
app = celery.Celery("payroll", broker=sys.argv[1])
with app.connection() as connection:
    app.send_task("payroll.pay", ["a salary"])
    channel = connection.default_channel
    message = channel.basic_get("celery")
    channel.client.zadd("unacked_index", {message.delivery_tag: 1})
    events = app.events.Dispatcher(connection, "payroll@office")
    print(flush=True)
    input()
    events.send("task-received", uuid="1", name="payroll.pay", args="a salary")
    print(flush=True)
    input()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, cluster.broker], **pipes) as other:
        other.stdout.readline()
        flower = cluster.flower()
        cluster.close_gate()
        cluster.submit()
        cluster.worker()
        wait_for(lambda: flower_rows(flower), "Flower to listen")
        print(file=other.stdin, flush=True)
        other.stdout.readline()
        cluster.open_gate()
        cluster.assert_undisturbed()
        assert redis_server.command("HLEN", "unacked") == 1
        assert redis_server.command("LLEN", "celery") == 0
        assert "salary" not in json.dumps(flower_rows(flower))
        other.kill()
