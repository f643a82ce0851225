"""Real servers on loopback, for tests and benchmarks."""

import os
import re
import shutil
import socket
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from .lanes import PATIENCE, Lanes, fetch

ROOT = Path(__file__).parents[2]


def reserved_port():
    """A port for a server that cannot choose its own, or that must come back on the same one.

    On Linux it stays bound, with nobody listening. The system then gives it to no one else, and a server
    that asks for it by number still gets it.
    """
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        if psutil.LINUX:
            holder.detach()
    return port


def eventually(condition):
    """The first true value of `condition`, which may meanwhile fail to connect, or to find a process."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(OSError, psutil.NoSuchProcess):
            if value := condition():
                return value
        time.sleep(0.02)
    raise TimeoutError(condition)


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    assert path, f"{name} is missing. `make test` installs it."
    return path


class Process:
    """A child process whose output is kept, and which ends with the `with` block."""

    def __init__(self, command, cwd=ROOT, **variables):
        inherited = {key: value for key, value in os.environ.items() if not re.match("EXPLORER_|REDIS_", key)}
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        self._log.touch()
        self.process = self._start(command, cwd, inherited | variables)

    def _start(self, command, cwd, environment):
        with self._log.open("ab") as log:
            return psutil.Popen(command, cwd=cwd, env=environment, stdout=log, stderr=log)

    @property
    def log(self):
        return self._log.read_text()

    def kill(self):
        family = list(_suspended(self.process))
        for each in family:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        eventually(lambda: all(map(has_ended, family)))
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._folder.cleanup()


def _suspended(process):
    """It and its descendants. Each is stopped before its children are listed, so that it forks no more."""
    with suppress(psutil.NoSuchProcess):
        process.suspend()
        yield process
        for child in process.children():
            yield from _suspended(child)


def has_ended(process):
    """Its sockets stay open until its last thread has ended, which may be after it has become a zombie."""
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    return True


class Explorer(Process):
    """The dashboard, started as a user starts it."""

    def __init__(self, *flags, command=(sys.executable, "app.py"), port=0, **more):
        super().__init__([*command, "--port", str(port), *flags], **more)
        printed = eventually(lambda: re.search(r"http://\S+", self.log) or self.process.poll() is not None)
        assert isinstance(printed, re.Match), self.log
        self.url = printed[0]
        self.port = int(re.search(r":(\d+)", self.url)[1])
        self.is_release = Path(more.get("cwd", ROOT), "callbacks/adapters/dash_app.py").exists()
        self.lanes = Lanes.at(self.url, self.is_release)
        eventually(lambda: fetch(self.url + "health").status == 200)

    @property
    def workers(self):
        return self.process.children()

    @property
    def family(self):
        return [self.process, *self.process.children(recursive=True)]

    def cpu_seconds(self):
        return sum(sum(each.cpu_times()[:2]) for each in self.family)

    def rest(self):
        """Wait until it has warmed its tables, and is idle."""
        before = -1
        while (now := self.cpu_seconds()) > before + 0.02 or any(
            each.status() == psutil.STATUS_RUNNING for each in self.family
        ):
            before = now
            time.sleep(0.5)

    def megabytes(self):
        """The memory of all its processes. On Linux, a page that they share counts once."""
        sizes = [each.memory_full_info() if psutil.LINUX else each.memory_info() for each in self.family]
        return sum(getattr(size, "pss", size.rss) for size in sizes) / 1e6


def _wait_for(port):
    eventually(lambda: socket.create_connection(("127.0.0.1", port)).close() or True)


class Redis(Process):
    def __init__(self, port=None):
        self.port = port or reserved_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        super().__init__(
            [program("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        )
        _wait_for(self.port)


class Nginx(Process):
    def __init__(self, folder, locations):
        self.port = reserved_port()
        spools = "".join(
            f"{kind}_temp_path {folder}/{kind};"
            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {folder}/pid; events {{}}"
            f"http {{ access_log off; {spools} server {{ listen 127.0.0.1:{self.port};\n{locations}\n}} }}"
        )
        super().__init__([program("nginx"), "-e", "stderr", "-c", str(folder / "nginx.conf")])
        _wait_for(self.port)
