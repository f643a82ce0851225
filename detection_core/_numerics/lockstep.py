"""Many small computations that advance together, so that NumPy does their heavy steps in one call.

A task is a generator. It is written for one case, and `ask`s wherever it needs array work. Tasks that
are run `together` pause at the same time, and each solver then answers all its questions at once.
"""

from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, wraps
from itertools import islice
from typing import ParamSpec, TypeAlias, TypeVar, cast

Arguments = ParamSpec("Arguments")
Question = TypeVar("Question")
Answer = TypeVar("Answer")

# More tasks at once would gain no speed, and each holds its arrays while it waits.
_MOST_RUNNING = 40


Solver = Callable[[list[Question]], Sequence[Answer]]


@dataclass(slots=True)
class _Request:
    solver: Solver[object, object]
    shape: Hashable
    question: object
    answer: object = None


Task: TypeAlias = Generator[list[_Request], None, Answer]


def ask(solver: Solver[Question, Answer], question: Question, shape: Hashable) -> Task[Answer]:
    """The solver's answer. It sees this question beside any others of the same `shape`."""
    request = _Request(cast("Solver[object, object]", solver), shape, question)
    yield [request]
    return cast(Answer, request.answer)


def at_once(answer: Answer) -> Task[Answer]:
    """A task that has nothing to ask."""
    yield from ()
    return answer


def together(tasks: Iterable[Task[Answer]]) -> Task[list[Answer]]:
    """The results of several tasks, in order."""
    queue = enumerate(tasks)
    results: dict[int, Answer] = {}
    running = list(islice(queue, _MOST_RUNNING))
    while running:
        waiting: list[_Request] = []
        paused = []
        for entry in running:
            try:
                waiting += next(entry[1])
                paused.append(entry)
            except StopIteration as finished:
                results[entry[0]] = finished.value
        running = paused + list(islice(queue, _MOST_RUNNING - len(paused)))
        if waiting:
            yield waiting
    return [results[place] for place in range(len(results))]


def remembered(size: int) -> Callable[[Callable[Arguments, Task[Answer]]], Callable[Arguments, Task[Answer]]]:
    """What `lru_cache` is to a function, for one that starts a task."""

    def decorate(start: Callable[Arguments, Task[Answer]]) -> Callable[Arguments, Task[Answer]]:
        @lru_cache(maxsize=size)
        def results(arguments: Hashable) -> list[Answer]:
            return []

        @wraps(start)
        def task(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Task[Answer]:
            if not (kept := results((*args, *kwargs.items()))):
                kept.append((yield from start(*args, **kwargs)))
            return kept[0]

        return task

    return decorate


def run(task: Task[Answer]) -> Answer:
    """The task's result."""
    while True:
        try:
            waiting = next(task)
        except StopIteration as finished:
            return finished.value
        groups: dict[Hashable, list[_Request]] = {}
        for each in waiting:
            groups.setdefault((each.solver, each.shape), []).append(each)
        for group in groups.values():
            for each, answer in zip(group, group[0].solver([each.question for each in group]), strict=True):
                each.answer = answer
