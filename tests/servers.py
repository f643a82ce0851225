"""Real servers on loopback. The dashboard is forked from a process that has already imported it."""

import multiprocessing.util

import psutil

from benchmarks.harness import servers
from benchmarks.harness.servers import ROOT, Nginx, Process, Redis, eventually, has_ended, reserved_port

__all__ = ["ROOT", "Explorer", "Nginx", "Process", "Redis", "eventually", "has_ended", "reserved_port"]

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.preloaded"])
multiprocessing.util.get_temp_dir()  # Made now, it outlives the temporary folder of the tests.


class _Fork(psutil.Process):
    """A child of the fork server, with the `poll` and `wait` of a subprocess."""

    def __init__(self, code):
        self._child = _FORKS.Process(target=exec, args=(code, {}))
        self._child.start()
        super().__init__(self._child.pid)

    def poll(self):
        return self._child.exitcode

    def wait(self, timeout=None):
        self._child.join(timeout)
        return self.poll()


class Explorer(servers.Explorer):
    """The dashboard, without the seconds that its imports take. `patch` is Python that it runs first.

    Given a `command`, it is started by that, as a user starts it.
    """

    def __init__(self, *flags, command=None, patch="", **more):
        self._is_forked, self._patch = command is None, patch
        super().__init__(*flags, command=command or ["app.py"], **more)

    def _start(self, command, cwd, environment):
        if not self._is_forked:
            return super()._start(command, cwd, environment)
        arguments = [str(each) for each in command], str(cwd), environment, str(self._log), self._patch
        return _Fork(f"from tests.preloaded import serve; serve(*{arguments!r})")
