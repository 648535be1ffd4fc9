"""What can be checked of infra/ without a container engine or a running systemd."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
import yaml

from api.cli.app import app
from tests.servers import program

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
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert len(ports) == 4
    assert all(port.startswith("${THEATRE_BIND:-127.0.0.1}:") for port in ports)
    assert not {"ports", "container_name"} & SERVICES["worker"].keys(), "or it could not scale"


def test_systemd_accepts_the_units(tmp_path):
    for unit in UNITS:
        text = unit.read_text().replace("/opt/theatre/bin", str(Path(sys.executable).parent))
        (tmp_path / unit.name).write_text(text)
    command = [program("systemd-analyze"), "verify", *tmp_path.iterdir()]
    verdict = subprocess.run(command, capture_output=True, text=True)
    assert verdict.returncode == 0, verdict.stderr
    assert "theatre-" not in verdict.stderr
