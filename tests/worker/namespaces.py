"""Namespaces of a test's own. Every link, rule and mount is made inside one, and ends with it."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.servers import missing, program


class Namespace:
    def __init__(self, pid, kind):
        self.pid = pid
        self.inside = [program("nsenter"), f"--target={pid}", f"--{kind}", "--wd=."]

    def run(self, *commands):
        for command in commands:
            name, *arguments = command.split()
            subprocess.run([*self.inside, program(name), *arguments], check=True)


@contextmanager
def namespace(kind):
    """`kind` is "net" or "mount". It lasts as long as a process that waits on our pipe."""
    command = [program("unshare"), f"--{kind}", "sh", "-c", "echo made; read _"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            missing(f"making a {kind} namespace needs root")
        link = "mnt" if kind == "mount" else kind
        assert not Path(f"/proc/{holder.pid}/ns/{link}").samefile(f"/proc/self/ns/{link}")
        yield Namespace(holder.pid, kind)
