"""Servers that are replaced, copied, failed over or slow. Work goes on, or someone says why not."""

import shutil
from contextlib import ExitStack, closing
from urllib.parse import urljoin

import httpx
import psycopg
import pytest

from planner.store.campaigns import retry
from planner.store.engine import execute
from planner.store.status import progress
from tests.servers import Redis, Sentinel, certificates, wait_for
from tests.worker.rig import Rig, flower_rows
from worker.broker import Broker
from worker.stack import queue_name

pytestmark = pytest.mark.chaos


def name_of(url):
    return url.rpartition("/")[2]


def test_a_name_deleted_by_sql_and_used_again_gets_the_new_seeds_patients(cluster):
    cluster.submit()
    cluster.worker()
    cluster.assert_undisturbed()
    execute(cluster.engine, "DELETE FROM campaigns")
    cluster.submit(seed=2)
    cluster.assert_undisturbed(seed=2)


def test_a_running_campaign_is_deleted_and_its_run_says_so(cluster):
    cluster.close_gate()
    run, worker = cluster.start("run", "short.toml", "--workers", 0), cluster.worker()
    cluster.at_gate()
    cluster.run("delete", "short", "--yes")
    worker.says("stopped after week 3/6")
    assert run.wait() == 130
    assert run.stderr.endswith("short was deleted.\n")
    cluster.open_gate()
    cluster.submit(seed=2)
    cluster.assert_undisturbed(seed=2)


def test_the_database_is_dropped_and_made_again_under_a_busy_worker(cluster, postgres):
    cluster.close_gate()
    cluster.submit()
    worker = cluster.worker()
    cluster.at_gate()
    name = name_of(cluster.db)
    postgres.command(f"DROP DATABASE {name} WITH (FORCE)", f"CREATE DATABASE {name}")
    worker.says("its tables are gone")
    cluster.open_gate()
    cluster.run("run", "short.toml", "--seed", 2, "--workers", 0)
    cluster.assert_undisturbed(seed=2)
    assert "Traceback" not in worker.stderr


def test_a_sqlite_file_is_removed_and_made_again_under_a_worker(rig, redis_server):
    rig.broker = redis_server.url
    rig.submit()
    worker = rig.worker()
    rig.assert_undisturbed()
    rig.engine.dispose()
    shutil.rmtree(rig.folder / "results")
    worker.says("No such file")
    rig.run("run", "short.toml", "--seed", 2, "--workers", 0)
    rig.assert_undisturbed(seed=2)


def test_a_copy_of_a_database_has_a_queue_of_its_own(cluster, postgres):
    cluster.submit()
    cluster.engine.dispose()
    name = name_of(cluster.db)
    postgres.command(f"CREATE DATABASE {name}_copy TEMPLATE {name}")
    (folder := cluster.folder / "copy").mkdir()
    copy = Rig(folder)
    copy.db, copy.broker = f"{cluster.db}_copy", cluster.broker
    with ExitStack() as ending:
        ending.callback(copy.close)
        copy.run("run", "short.toml", "--detach")
        cluster.worker()
        cluster.assert_undisturbed()
        with closing(Broker(copy.broker, queue_name(copy.engine))) as broker:
            assert len(broker.waiting()) == 2
        copy.worker()
        copy.assert_undisturbed()


def test_postgresql_is_read_only_for_a_while(cluster, postgres):
    cluster.close_gate()
    cluster.submit()
    worker = cluster.worker()
    cluster.at_gate()
    name = name_of(cluster.db)
    postgres.command(
        f"ALTER DATABASE {name} SET default_transaction_read_only = on",
        f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'",
    )
    cluster.open_gate()
    worker.says(r"(?s)(read-only transaction. Waiting for it.*){2}")
    postgres.command(f"ALTER DATABASE {name} RESET ALL")
    cluster.assert_undisturbed()
    assert [status.attempts for status in cluster.statuses()] == [1, 1]


def test_a_statement_timeout_fails_the_trajectory_with_its_remedy(cluster, postgres):
    cluster.submit()
    name = name_of(cluster.db)
    postgres.command(
        """CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN PERFORM pg_sleep(5); END'""",
        "CREATE TRIGGER slow BEFORE INSERT ON bookings EXECUTE FUNCTION slow()",
        f"ALTER DATABASE {name} SET statement_timeout = 500",
        database=name,
    )
    run = cluster.run("run", "short.toml", code=1)
    assert "statement timeout. Raise statement_timeout for this role." in run.stderr
    assert [status.state for status in cluster.statuses()] == ["failed"] * 2
    postgres.command("DROP TRIGGER slow ON bookings", database=name)
    retry(cluster.engine, "short")
    cluster.worker()
    cluster.assert_undisturbed()


def test_a_lock_that_another_program_holds_is_reported(cluster):
    cluster.submit()
    with psycopg.connect(cluster.db) as other:
        other.execute("LOCK TABLE trajectories")
        worker = cluster.worker()
        worker.says("is stalled: .* holds a lock")
    worker.says("Carrying on")
    cluster.assert_undisturbed()


@pytest.mark.parametrize("busy", [False, True], ids=["idle", "busy"])
def test_redis_is_a_replica_for_a_while(cluster, redis_server, busy):
    if busy:
        cluster.close_gate()
    cluster.submit()
    worker = cluster.worker()
    cluster.at_gate() if busy else cluster.assert_undisturbed()
    with Redis() as master:
        redis_server.command("CONFIG", "SET", "masterauth", master.password)
        redis_server.command("REPLICAOF", master.host, master.port)
        if busy:
            cluster.open_gate()
        cluster.submit(name="meanwhile")
        worker.says(r"The broker \S+ cannot be used: .*read only replica")
        worker.says(r"Cannot connect to .*read only replica")
        redis_server.command("REPLICAOF", "NO", "ONE")
    cluster.assert_undisturbed()
    cluster.assert_undisturbed(name="meanwhile")
    assert "has ended" not in worker.stderr


@pytest.mark.parametrize("tls", [False, True], ids=["plain", "tls"])
def test_sentinel_fails_over_to_a_replica(rig, tls):
    """The URL's first Sentinel is one that is down."""
    tls = certificates(rig.folder / "tls") if tls else None
    with ExitStack() as servers:
        master, replica = servers.enter_context(Redis(tls=tls)), Redis(tls=tls)
        replica.password = master.password
        servers.enter_context(replica).command("REPLICAOF", master.host, master.port)
        wait_for(lambda: "connected" in replica.command("ROLE"), "the replica")
        down, sentinel = (servers.enter_context(Sentinel(master)) for _ in range(2))
        down.stop()
        scheme, options = ("sentinels", f"&ssl_ca_certs={tls}/ca.pem") if tls else ("sentinel", "")
        rig.broker = (
            f"{scheme}://:{master.password}@{down.host}:{down.port};"
            f"{scheme}://{sentinel.host}:{sentinel.port}/0?master_name=main{options}"
        )
        secret = {"THEATRE_SENTINEL_PASSWORD": sentinel.password}
        flower = rig.flower(THEATRE_FLOWER_LOGIN="", **secret)
        rig.close_gate()
        rig.submit()
        worker = rig.worker(**secret)
        rig.at_gate()
        name = worker.says(r"(worker-\S+) has joined")[1]
        with httpx.Client(base_url=urljoin(flower, "/"), trust_env=False, timeout=60) as browser:
            wait_for(lambda: "master_name" in browser.get(f"/worker/{name}").text, "its settings")
            shown = browser.get(f"/worker/{name}").text + browser.get("/broker").text
        assert "jobs." in shown.partition("Message broker")[2]

        master.stop()
        rig.open_gate()
        rig.assert_undisturbed()
        assert replica.command("ROLE")[0] == "master"

        def seen_in_flower():
            if progress(rig.engine, f"after {len(later)}").ended:
                later.append(None)
                rig.submit(name=f"after {len(later)}")
            return any(row[1].startswith("after") for row in flower_rows(flower))

        later = []
        wait_for(seen_in_flower, "Flower to follow")
        for password in (master.password, sentinel.password):
            assert password not in shown + worker.stderr
