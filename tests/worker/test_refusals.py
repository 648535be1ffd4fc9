"""What cannot work is refused in one line, before anything starts."""

import socket
from contextlib import closing

import pytest

from api.cli.progress import ProgressDisplay
from planner.errors import InputError
from planner.store.database import open_database
from planner.store.status import progress
from tests.servers import Redis, wait_for
from worker.app import celery_app
from worker.broker import Broker, BrokerDownError
from worker.coordinator import sweep
from worker.joining import database_to_join
from worker.monitor import flower_login
from worker.settings import WorkerSettings, lease_seconds
from worker.stack import check_setup


@pytest.mark.parametrize(
    ("option", "url"),
    [("--broker", "redis://:{}@127.0.0.1:{}/0"), ("--db", "postgresql://me:{}@127.0.0.1:{}/ours")],
)
def test_an_unreachable_server_is_one_line_without_the_password(rig, option, url):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        run = rig.run("run", "short.toml", option, url.format("hunter2", port), code=2)
    (line,) = run.stderr.splitlines()
    assert f"127.0.0.1:{port}" in line
    assert "Connection refused" in line
    assert "hunter2" not in line


@pytest.mark.chaos
def test_a_server_that_never_answers_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1]
        with pytest.raises(InputError, match="Timeout"):
            check_setup(f"redis://127.0.0.1:{port}/0", None)
        with pytest.raises(InputError, match="timeout"):
            open_database(f"postgresql://me@127.0.0.1:{port}/ours")


def test_a_wrong_password_is_named_as_the_cause(redis_server, postgres):
    with pytest.raises(InputError, match="invalid username-password"):
        check_setup(redis_server.url.replace(redis_server.password, "wrong"), None)
    with pytest.raises(InputError, match="password authentication failed"):
        open_database(postgres.url().replace(postgres.password, "wrong"))


@pytest.mark.parametrize(
    "url",
    [
        "amqp://me:hunter2@127.0.0.1",
        "redis://127.0.0.1:1/0?password=hunter2",
        "redis://:hunter2/x@127.0.0.1:1",
        "redis://:hunter2@127.0.0.1:1/first",
        "redis://[hunter2",
        "redis://:hunter2@127.0.0.1:1;redis://127.0.0.1:2",
        "sentinel://:hunter2@127.0.0.1:1;sentinels://127.0.0.1:2?master_name=main",
        "redis://:hunter2@127.0.0.1:1?socket_timeout=hunter2",
        "rediss://:hunter2@127.0.0.1:1?ssl_cert_reqs=hunter2",
    ],
)
def test_a_broker_url_of_another_form_is_refused_and_not_repeated(url):
    with pytest.raises(InputError, match="cannot be read") as refusal:
        celery_app(url)
    assert "hunter2" not in str(refusal.value)


def test_a_broker_urls_options_are_used_or_refused(redis_server):
    url = f"{redis_server.url}?socket_timeout=9&client_name=ward&retry_on_timeout=True"
    check_setup(url, 0)
    assert celery_app(url).conf.broker_transport_options["socket_timeout"] == 9
    with pytest.raises(InputError, match=r"unknown option.*socket_timeout"):
        check_setup(f"{redis_server.url}?socket_timout=9", 0)
    with pytest.raises(InputError, match="needs master_name"):
        check_setup(redis_server.url.replace("redis:", "sentinel:"), 0)


def test_no_workers_and_no_broker_would_wait_for_ever():
    with pytest.raises(InputError, match="nothing would run"):
        check_setup(None, 0)


def test_sqlite_is_explained_to_a_worker_on_another_machine(tmp_path):
    """Neither check opens a connection to the broker."""
    with pytest.raises(InputError, match=r"only its own machine.*there is no .*postgresql://"):
        database_to_join(None, tmp_path, "redis://127.0.0.1:1/0")
    open_database(out=tmp_path, create=True).dispose()
    with pytest.raises(InputError, match=r"only its own machine.*broker is at broker\.invalid"):
        database_to_join(None, tmp_path, "redis://broker.invalid/0")
    database_to_join(None, tmp_path, "redis://127.0.0.1:1/0").dispose()


def test_flower_needs_a_login_on_any_address_but_loopback(monkeypatch):
    assert flower_login("127.0.0.1") == flower_login("::1") == flower_login("localhost") == []
    for host in ("0.0.0.0", "", "::", "ward.invalid"):
        with pytest.raises(InputError, match="needs a login"):
            flower_login(host)
    monkeypatch.setenv("THEATRE_FLOWER_LOGIN", "nurse:")
    with pytest.raises(InputError, match="lacks"):
        flower_login("0.0.0.0")
    monkeypatch.setenv("THEATRE_FLOWER_LOGIN", "nurse:a:b,c")
    assert flower_login("0.0.0.0") == ["nurse:a:b,c"]


@pytest.mark.parametrize("value", ["soon", "0", "nan", "inf"])
def test_a_lease_must_be_a_sensible_number(monkeypatch, value):
    monkeypatch.setenv("THEATRE_LEASE_SECONDS", value)
    with pytest.raises(InputError, match="THEATRE_LEASE_SECONDS"):
        lease_seconds()


def test_passwords_are_blanked_in_any_spelling():
    settings = WorkerSettings("postgresql://me:long%40secret@h/d", "redis://:week@h", "q", None)
    text = "long@secret, long%40secret, redis://:week@h in week 3"
    assert settings.censored(text) == "***, ***, redis://:***@h in week 3"


#: For each refusal to write: the command that brings it about, and the cause with its remedy.
REFUSALS = {
    "replica": ("REPLICAOF 127.0.0.1 {port}", "read only replica.*REPLICAOF NO ONE"),
    "memory": ("CONFIG SET maxmemory 1", "out of memory: raise its maxmemory"),
    "replicas": ("CONFIG SET min-replicas-to-write 1", "good replicas.*min-replicas-to-write"),
    "rights": ("ACL SETUSER default resetkeys", "permissions.*Allow its user"),
}


@pytest.mark.parametrize(("command", "message"), REFUSALS.values(), ids=REFUSALS)
def test_a_refusal_to_write_is_named_with_its_remedy(rig, command, message):
    """Both at the start, and later, when there is nothing to publish."""
    with Redis() as server, socket.socket() as deaf, closing(Broker(server.url)) as broker:
        deaf.bind(("127.0.0.1", 0))
        sweep(rig.engine, broker)
        server.command(*command.format(port=deaf.getsockname()[1]).split())
        with pytest.raises(BrokerDownError, match=message):
            sweep(rig.engine, broker)
        with pytest.raises(InputError, match=message):
            check_setup(server.url, 0)


def test_a_full_disk_under_redis_is_named_with_its_remedy():
    with Redis() as server:
        (server.folder / "dump.rdb").mkdir()
        server.command("CONFIG", "SET", "save", "3600 1")
        server.command("BGSAVE")
        wait_for(lambda: server.command("INFO")["rdb_last_bgsave_status"] == "err", "the failure")
        with pytest.raises(InputError, match="Free space on its disk"):
            check_setup(server.url, 0)


def test_no_worker_is_asked_for_while_a_server_is_the_trouble(rig, monkeypatch, capsys):
    monkeypatch.setattr("api.cli.progress._IDLE_SECONDS", 0)
    rig.submit()
    display, queued = ProgressDisplay("short"), progress(rig.engine, "short")
    display.show(queued, hindered=True)
    assert "worker" not in capsys.readouterr().err
    display.show(queued)
    assert "Waiting for a free worker" in capsys.readouterr().err


def test_a_run_says_only_what_is_wrong_with_a_replica_and_a_lost_broker(rig):
    with Redis() as server, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        rig.broker = server.url
        rig.close_gate()
        run = rig.start("run", "short.toml", "--workers", 1)
        run.says("Starting")
        rig.at_gate()
        server.command("REPLICAOF", *deaf.getsockname())
        run.says("read only replica.*REPLICAOF NO ONE")
        server.stop()
        run.says("Cannot connect")
        assert "Warning" not in run.stderr
