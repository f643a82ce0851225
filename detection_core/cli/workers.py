"""Searching many recordings at once, in a pool of processes."""

import glob
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, MutableSequence
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import NamedTuple, cast

import loky
from threadpoolctl import threadpool_limits

from detection_core.recordings import Burst

from .console import HANG_UPS, Abandoned, Console, cause_of
from .flags import Flags
from .searching import Job

Search = Callable[[Job, Flags, Console], list[Burst]]

_KILLED = "Its process was killed, perhaps for lack of memory."
# Memory that the processes share: each job's share done, and last the exit status once they are to stop.
_shared: MutableSequence[float]


class Outcome(NamedTuple):
    """What came of one job. Each message is (whether it is a warning, its text)."""

    bursts: list[Burst]
    messages: list[tuple[bool, str]]
    failure: str = ""


class _Relay(Console):
    """A worker's console. The main process has the screen and hears the signals."""

    def __init__(self, number: int) -> None:
        super().__init__(quiet=True)
        self._number, self.messages = number, list[tuple[bool, str]]()

    def say(self, text: str) -> None:
        self.messages.append((False, text))

    def alert(self, text: str) -> None:
        self.messages.append((True, text))

    def progress(self, share: float | None, text: str) -> None:
        _shared[self._number], self.status = share or 0, int(_shared[-1])

    def listening(self) -> AbstractContextManager[None]:  # type: ignore[override]
        return nullcontext()


def _start_worker(shared: MutableSequence[float]) -> None:
    global _shared
    _shared = shared
    for number in (signal.SIGINT, *HANG_UPS):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threadpool_limits(1)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(search: Search, number: int, job: Job, given: Flags) -> Outcome | None:
    """None if the job was called off."""
    if _shared[-1]:
        return None
    relay, bursts, failure = _Relay(number), list[Burst](), ""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = relay.warn
            bursts = search(job, given, relay)
    except Abandoned as stop:
        relay.alert(str(stop))
    except Exception as error:  # Not even a fault of ours should cost the other files.
        failure = cause_of(error, given)
    _shared[number] = 1
    return Outcome(bursts, relay.messages, failure)


def in_parallel(
    search: Search, jobs: list[Job], given: Flags, console: Console
) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job with its outcome, in the order given. After Ctrl-C, those not yet begun are left out.

    A process that dies takes its pool with it. The job that was awaited is then tried alone, and the
    unfinished ones go to a new pool. So only a job that kills a process by itself is lost.
    """
    shared = cast(MutableSequence[float], multiprocessing.RawArray("d", len(jobs) + 1))
    futures: dict[int, Future[Outcome | None]] = {}
    pool, count = None, min(given.jobs or loky.cpu_count(), len(jobs))

    def is_lost(number: int) -> bool:
        future = futures.get(number)
        return future is None or (future.done() and isinstance(future.exception(), BrokenExecutor))

    def awaited(number: int, others: range, workers: int) -> Future[Outcome | None]:
        nonlocal pool
        if is_lost(number):
            if pool:
                pool.shutdown()
                for job in jobs[number:]:  # What the dead processes had begun to write.
                    for path in glob.glob(f"{glob.escape(job.output)}.????????.part") if job.output else ():
                        os.remove(path)
            # Where the system forks, workers start at once. loky's own way would load NumPy again in each.
            context = multiprocessing.get_context()
            pool = loky.ProcessPoolExecutor(
                workers, context=context, initializer=_start_worker, initargs=(shared,)
            )
            with suppress(BrokenExecutor):
                for at in filter(is_lost, [number, *others]):
                    futures[at] = pool.submit(_work, search, at, jobs[at], given)
        while True:
            shared[-1] = console.status
            console.progress(sum(shared[:-1]) / len(jobs), f"{number:,} of {len(jobs):,} recordings searched")
            if wait([futures[number]], 0.1).done:
                return futures[number]

    try:
        for number, job in enumerate(jobs):
            awaited(number, range(number + 1, len(jobs)), count)
            future = awaited(number, range(0), 1)
            if outcome := Outcome([], [], _KILLED) if is_lost(number) else future.result():
                yield job, outcome
            del futures[number]
    finally:
        # After a second Ctrl-C, or an error here, the workers are not waited for.
        if pool:
            pool.shutdown(kill_workers=bool(futures))
