"""Searching many recordings at once, each in a process of its own."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Generator, Iterator, MutableSequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, wait
from dataclasses import dataclass, field
from typing import cast

from threadpoolctl import threadpool_limits

from detection_core.recordings import Burst

from .failures import BAD_INPUT, cause_of
from .find_flags import FindFlags
from .finding import Job, search_recording
from .inputs import Chunk, opened
from .terminal import HANG_UPS, Abandoned, Console, Stopper

# Memory that the processes share: each job's share done, and last the exit status once they are to stop.
_shared: MutableSequence[float]


@dataclass
class Outcome:
    """What came of one job. Each message is (whether it is a warning, its text)."""

    bursts: list[Burst] = field(default_factory=list)
    messages: list[tuple[bool, str]] = field(default_factory=list)
    failure: str | None = None


class _Link:
    """A worker's stand-in for the console and the signal handlers, which the main process has."""

    def __init__(self, number: int, outcome: Outcome) -> None:
        self._number, self._messages, self.status = number, outcome.messages, 0

    def say(self, text: str) -> None:
        self._messages.append((False, text))

    def alert(self, text: str) -> None:
        self._messages.append((True, text))

    def make_way(self) -> None:
        """A worker never writes to the screen."""

    def progress(self, done: int, length: int | None, rate: float | None, found: str) -> None:
        _shared[self._number] = done / length if length else 0

    def until_stopped(self, items: Iterator[Chunk]) -> Iterator[Chunk]:
        for item in items:
            yield item
            if _shared[-1]:
                self.status = int(_shared[-1])
                return


def _start_worker(shared: MutableSequence[float]) -> None:
    global _shared
    _shared = shared
    # The main process hears Ctrl-C, and tells the workers to finish their files.
    for number in (signal.SIGINT, *HANG_UPS):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threadpool_limits(1)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(number: int, job: Job, given: FindFlags) -> Outcome | None:
    """None if the job was called off."""
    if _shared[-1]:
        return None
    link = _Link(number, outcome := Outcome())
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: link.alert(f"Warning: {message}")
            with opened(job.path, given, link) as source:
                outcome.bursts = search_recording(job, source, given, link, link)
    except Abandoned as stop:
        link.alert(str(stop))
    except BAD_INPUT as error:
        outcome.failure = cause_of(error)
    except Exception as error:  # Not even a fault of the program should cost the other files.
        outcome.failure = f"The search failed unexpectedly: {error!r}."
    _shared[number] = 1
    return outcome


def _outcome(future: Future[Outcome | None]) -> Outcome | None:
    try:
        return future.result()
    except BrokenExecutor:
        return Outcome(failure="A process was killed, perhaps for lack of memory. Try fewer with --jobs.")


def searched_in_parallel(
    jobs: list[Job], given: FindFlags, console: Console, stopper: Stopper
) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job with its outcome, in the order given. After Ctrl-C, those not yet begun are left out."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # Windows can wait for 61 processes at most.
    count = min(given.jobs or cores, len(jobs), 61)
    shared = cast(MutableSequence[float], multiprocessing.RawArray("d", len(jobs) + 1))
    pool = ProcessPoolExecutor(count, initializer=_start_worker, initargs=(shared,))
    try:
        futures = deque(pool.submit(_work, number, job, given) for number, job in enumerate(jobs))
        for number, job in enumerate(jobs):
            future = futures.popleft()
            while True:
                shared[-1] = stopper.status
                share = sum(shared[:-1]) / len(jobs)
                console.show(f"{int(100 * share):3d} %  {number:,} of {len(jobs):,} recordings searched")
                if wait([future], 0.1).done:
                    break
            if outcome := _outcome(future):
                yield job, outcome
    except BaseException:
        # A second Ctrl-C, or an error here: the workers are not waited for.
        for worker in multiprocessing.active_children():
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
