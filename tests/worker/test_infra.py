"""What can be checked of infra/ without a container engine or a running systemd."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
import yaml

from api.cli.app import app
from planner.errors import InputError
from planner.store.database import open_database
from planner.store.engine import execute
from tests.servers import Postgres, program

INFRA = Path(__file__).parents[2] / "infra"
SERVICES = yaml.safe_load((INFRA / "compose.yaml").read_text())["services"]
UNITS = sorted((INFRA / "systemd").glob("*.service"))
COMMANDS = [service["command"] for service in SERVICES.values() if "build" in service] + [
    re.search(r"ExecStart=\S+ (.*)", unit.read_text())[1].split() for unit in UNITS
]


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_each_service_runs_a_command_that_exists_with_options_that_it_takes(command):
    name, *options = command
    typer.main.get_command(app).commands[name].make_context(name, options)


def test_compose_has_no_default_password_and_publishes_on_loopback():
    settings = [pair for service in SERVICES.values() for pair in service["environment"].items()]
    secrets = [
        value for name, value in settings if re.search("PASS|AUTH|TOKEN|LOGIN|DB|BROKER", name)
    ]
    assert len(secrets) == 9
    assert all(re.search(r"\$\{\w+:\?", value) for value in secrets)
    binds = {
        name: port.split("}")[0] for name, s in SERVICES.items() for port in s.get("ports", [])
    }
    pages, servers = "${THEATRE_BIND:-127.0.0.1", "${THEATRE_CLUSTER_BIND:-127.0.0.1"
    assert binds == {"web": pages, "flower": pages, "postgres": servers, "redis": servers}
    assert not {"ports", "container_name"} & SERVICES["worker"].keys(), "or it could not scale"


@pytest.mark.chaos
def test_compose_leaves_us_a_plain_role_and_the_superuser_no_password():
    """The scripts are run as the image runs them: in order, by psql, as `postgres`."""
    mounts = [volume.split(":") for volume in SERVICES["postgres"]["volumes"]]
    scripts = [INFRA / m[0] for m in sorted(mounts, key=lambda m: m[1]) if "initdb.d" in m[1]]
    assert "POSTGRES_USER" not in SERVICES["postgres"]["environment"]
    with Postgres() as server:
        server.command(f"CREATE ROLE postgres SUPERUSER LOGIN PASSWORD '{server.password}'")
        superuser = server.url().replace("admin:", "postgres:")
        for script in scripts:
            options = "-X", "-v", "ON_ERROR_STOP=1", "-f", script, superuser
            server.client("psql", *options, POSTGRES_PASSWORD=server.password)
        engine = open_database(server.url("theatre").replace("admin:", "theatre:"), create=True)
        assert execute(engine, "SHOW is_superuser") == [("off",)]
        engine.dispose()
        with pytest.raises(InputError, match="password authentication failed"):
            open_database(superuser)


def test_systemd_accepts_the_units(tmp_path):
    for unit in UNITS:
        text = unit.read_text().replace("/opt/theatre/bin", str(Path(sys.executable).parent))
        (tmp_path / unit.name).write_text(text)
    command = [program("systemd-analyze"), "verify", *tmp_path.iterdir()]
    verdict = subprocess.run(command, capture_output=True, text=True)
    assert verdict.returncode == 0, verdict.stderr
    assert "theatre-" not in verdict.stderr
