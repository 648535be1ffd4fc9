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
from urllib.parse import urlsplit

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


def certificates(folder):
    """A private authority, `ca.pem`, and the certificate that it signs for 127.0.0.1."""
    folder.mkdir(exist_ok=True)
    new = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    for options in (
        "-subj /CN=authority -keyout ca.key -out ca.pem -addext keyUsage=keyCertSign",
        "-subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key "
        "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ):
        command = [program("openssl"), *new.split(), *options.split()]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


class Server:
    """`inside` is a command prefix that runs the server in a test's own network namespace.

    `tls` is a folder of `certificates`, with which the server accepts nothing but TLS.
    """

    def __init__(self, inside=(), host="127.0.0.1", tls=None):
        self.inside, self.host, self.port, self.tls = list(inside), host, free_port(), tls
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

    def as_user(self):
        """A command prefix for the servers that refuse to run as root."""
        if os.geteuid() != 0:
            return []
        for path in (self.folder, *self.folder.iterdir()):
            os.chown(path, 65534, 65534)
        return [program("setpriv"), "--reuid=65534", "--regid=65534", "--clear-groups"]

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(self.abrupt_signal)
            self.process.wait()


class Redis(Server):
    """It keeps nothing on disk, so it restarts empty."""

    abrupt_signal = signal.SIGKILL

    @property
    def url(self):
        scheme, options = (
            ("rediss", f"?ssl_ca_certs={self.tls}/ca.pem") if self.tls else ("redis", "")
        )
        return f"{scheme}://:{self.password}@{self.host}:{self.port}/0{options}"

    def prepare(self):
        self.binary = program("redis-server")
        listening = [f"port {self.port}"]
        if self.tls:
            listening = ["port 0", f"tls-port {self.port}", "tls-auth-clients no"]
            files = {"cert": "server.pem", "key": "server.key", "ca-cert": "ca.pem"}
            listening += [f"tls-{kind}-file {self.tls / name}" for kind, name in files.items()]
            listening += ["tls-replication yes"]
        settings = [f"bind {self.host}", *listening, f"requirepass {self.password}"]
        (self.folder / "redis.conf").write_text("\n".join([*settings, *self.settings(), ""]))

    def settings(self):
        return ['save ""', f"masterauth {self.password}", "repl-diskless-sync-delay 0"]

    def start(self):
        self.launch([self.binary, self.folder / "redis.conf"], "Ready to accept connections")

    def command(self, *words):
        import redis

        with redis.Redis.from_url(self.url, decode_responses=True, protocol=2) as client:
            return client.execute_command(*words)


class Sentinel(Redis):
    """It watches `master` as `main`, and has a password of its own."""

    def __init__(self, master):
        super().__init__(tls=master.tls)
        self.master = master

    def settings(self):
        return [
            f"sentinel monitor main {self.master.host} {self.master.port} 1",
            f"sentinel auth-pass main {self.master.password}",
            "sentinel down-after-milliseconds main 2000",
            "sentinel failover-timeout main 5000",
        ]

    def start(self):
        self.launch([self.binary, self.folder / "redis.conf", "--sentinel"], "+monitor master")


class Postgres(Server):
    """With the stock settings. It stops without a checkpoint, as in a crash."""

    abrupt_signal = signal.SIGQUIT

    def url(self, database="postgres"):
        return f"postgresql://admin:{self.password}@{self.host}:{self.port}/{database}"

    def socket_url(self):
        """This one also reaches a server in another network namespace."""
        return f"postgresql://admin:{self.password}@/postgres?host={self.folder}&port={self.port}"

    def prepare(self):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
        self.bin = Path(program("initdb", *map(str, debian))).resolve().parent
        (self.folder / "password").write_text(self.password)
        if self.tls:
            for name in ("server.pem", "server.key"):
                shutil.copy(self.tls / name, self.folder)
        options = "-D data -U admin --pwfile password -A scram-sha-256 -E UTF8 --no-locale -N"
        command = [*self.as_user(), self.bin / "initdb", *options.split()]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        with (self.folder / "data" / "pg_hba.conf").open("a") as rules:
            rules.write("host all all samenet scram-sha-256\n")
        if self.tls:
            (self.folder / "data" / "pg_hba.conf").write_text("hostssl all all all scram-sha-256\n")

    def start(self):
        options = ["-D", "data", "-h", self.host, "-p", self.port, "-k", self.folder]
        if self.tls:
            options += ["-l", "--ssl_cert_file=../server.pem", "--ssl_key_file=../server.key"]
        self.launch(
            [*self.as_user(), self.bin / "postgres", *options], "ready to accept connections"
        )

    def command(self, *statements, database="postgres"):
        """Run each as the superuser, and give the last one's rows."""
        import psycopg

        with psycopg.connect(self.url(database), autocommit=True) as db:
            *_, last = (db.execute(statement) for statement in statements)
            return last.fetchall() if last.description else None

    def new_database(self):
        self.command(f"CREATE DATABASE {(name := f'test_{secrets.token_hex(4)}')}")
        return self.url(name)

    def client(self, name, *arguments, **variables):
        """Run one of PostgreSQL's own programs, which must succeed."""
        command = [self.bin / name, *map(str, arguments)]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    def with_roles(self, name=None):
        """A database made by infra/postgres/roles.sql. Gives its owner's URL and an analyst's."""
        name = name or f"test_{secrets.token_hex(4)}"
        script = Path(__file__).parents[1] / "infra" / "postgres" / "roles.sql"
        self.client("psql", "-X", "-v", f"name={name}", "-f", script, self.url())
        self.command(
            f"ALTER ROLE {name} PASSWORD '{self.password}'",
            f"DROP ROLE IF EXISTS {name}_anna",
            f"CREATE ROLE {name}_anna LOGIN PASSWORD '{self.password}' IN ROLE {name}_reader",
        )
        return [self.url(name).replace("admin:", f"{role}:") for role in (name, f"{name}_anna")]

    def cpu_seconds(self):
        """Of the server and all its processes, ended or not."""
        server = psutil.Process(self.process.pid)
        return sum(sum(process.cpu_times()[:4]) for process in [server, *server.children()])


class PgBouncer(Server):
    """In transaction mode before the database at `url`. Each transaction gets the next session."""

    abrupt_signal = signal.SIGKILL

    def __init__(self, url):
        super().__init__()
        self.behind = urlsplit(url)
        self.url = url.replace(f":{self.behind.port}/", f":{self.port}/")

    def prepare(self):
        (self.folder / "users").write_text(f'"{self.behind.username}" "{self.behind.password}"\n')
        settings = [
            "[databases]",
            f"* = host={self.behind.hostname} port={self.behind.port}",
            "[pgbouncer]",
            f"listen_addr = {self.host}",
            f"listen_port = {self.port}",
            "unix_socket_dir =",
            "auth_type = scram-sha-256",
            "auth_file = users",
            "pool_mode = transaction",
            "default_pool_size = 2",
            "server_round_robin = 1",
        ]
        (self.folder / "pgbouncer.ini").write_text("\n".join([*settings, ""]))

    def start(self):
        self.launch([*self.as_user(), program("pgbouncer"), "pgbouncer.ini"], "process up")


class Nginx(Server):
    """`site` goes inside `http`, with {port} and {folder} filled in. Its logs go to the folder."""

    abrupt_signal = signal.SIGKILL

    def __init__(self, site):
        super().__init__()
        self.site = site.replace("{port}", str(self.port)).replace("{folder}", str(self.folder))

    def prepare(self):
        kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
        settings = [
            "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}",
            "http { access_log off;",
            *(f"{kind}_temp_path {kind};" for kind in kinds),
            self.site,
            "}",
        ]
        (self.folder / "nginx.conf").write_text("\n".join(settings))

    def start(self):
        self.launch([program("nginx"), "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"], "")
        # It writes this once it listens.
        started = (self.folder / "nginx.pid").exists
        wait_for(lambda: started() or self.process.poll() is not None, "nginx")
        assert started(), (self.folder / "log").read_text()
