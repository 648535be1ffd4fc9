"""Real servers for tests and benchmarks, each on a free loopback port and gone afterwards."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
import pytest


def missing(reason):
    """Skip for want of a program or a right, unless this machine is meant to have everything."""
    if os.environ.get("THEATRE_TEST_REQUIRE") == "1":
        pytest.fail(f"{reason}, and THEATRE_TEST_REQUIRE=1 allows no skipping", pytrace=False)
    pytest.skip(reason)


def program(*names):
    """The path of the first of these programs that is installed."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    return missing(f"{names[0]} is not installed")


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def wait_for(condition, what, seconds=90):
    """The condition's first true value. The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


class Server:
    """`inside` is a command prefix that runs the server in a test's own network namespace."""

    def __init__(self, inside=(), host="127.0.0.1"):
        self.inside, self.host, self.port = list(inside), host, free_port()
        self.password = f"secret{secrets.token_hex(8)}"
        self.folder = Path(tempfile.mkdtemp(prefix="theatre-test-"))
        self.process = None

    def __enter__(self):
        try:
            self.prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def launch(self, command, ready):
        log = self.folder / "log"
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [*self.inside, *map(str, command)], stdout=output, stderr=output, cwd=self.folder
            )
        wait_for(lambda: ready in log.read_text() or self.process.poll() is not None, command[0])
        assert self.process.poll() is None, log.read_text()

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(self.abrupt_signal)
            self.process.wait()


class Redis(Server):
    """It keeps nothing on disk, so it restarts empty."""

    abrupt_signal = signal.SIGKILL

    @property
    def url(self):
        return f"redis://:{self.password}@{self.host}:{self.port}/0"

    def prepare(self):
        self.binary = program("redis-server")
        settings = f'bind {self.host}\nport {self.port}\nrequirepass {self.password}\nsave ""\n'
        (self.folder / "redis.conf").write_text(settings)

    def start(self):
        self.launch([self.binary, self.folder / "redis.conf"], "Ready to accept connections")


class Postgres(Server):
    """With the stock settings. It stops without a checkpoint, as in a crash."""

    abrupt_signal = signal.SIGQUIT

    def url(self, database="postgres"):
        return f"postgresql://theatre:{self.password}@{self.host}:{self.port}/{database}"

    def socket_url(self):
        """This one also reaches a server in another network namespace."""
        return f"postgresql://theatre:{self.password}@/postgres?host={self.folder}&port={self.port}"

    def prepare(self):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
        self.bin = Path(program("initdb", *map(str, debian))).resolve().parent
        (self.folder / "password").write_text(self.password)
        self.as_user = []
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            self.as_user = [program("setpriv"), "--reuid=65534", "--regid=65534", "--clear-groups"]
            for path in (self.folder, self.folder / "password"):
                os.chown(path, 65534, 65534)
        options = "-D data -U theatre --pwfile password -A scram-sha-256 -E UTF8 --no-locale -N"
        command = [*self.as_user, self.bin / "initdb", *options.split()]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        with (self.folder / "data" / "pg_hba.conf").open("a") as rules:
            rules.write("host all all samenet scram-sha-256\n")

    def start(self):
        options = ["-D", "data", "-h", self.host, "-p", self.port, "-k", self.folder]
        self.launch([*self.as_user, self.bin / "postgres", *options], "ready to accept connections")

    def new_database(self):
        import psycopg

        name = f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as db:
            db.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def cpu_seconds(self):
        """Of the server and all its processes, ended or not."""
        server = psutil.Process(self.process.pid)
        return sum(sum(process.cpu_times()[:4]) for process in [server, *server.children()])
