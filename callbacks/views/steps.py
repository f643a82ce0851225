"""Long work, done a little in each answer. The results so far travel in the token."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from ..dispatch.controls import BadInput
from ..dispatch.lanes import STEP_SECONDS

DAMAGED = "This computation’s progress is damaged."

Task = TypeVar("Task")
Row = list[float | None]


def _rows_so_far(token: object, width: int, largest: float) -> list[Row]:
    def is_row(row: object) -> bool:
        if not isinstance(row, list) or len(row) != width:
            return False
        return all(x is None or (isinstance(x, int | float) and 0 <= x <= largest) for x in row)

    if token is None:
        return []
    if not (isinstance(token, list) and all(map(is_row, token))):
        raise BadInput(DAMAGED)
    return token


def advance(
    tasks: Sequence[Task],
    work: Callable[[Task], Row],
    token: object,
    width: int,
    largest: float,
    is_quick: Callable[[Task], bool] = lambda _: True,
) -> list[Row]:
    """The token's rows, and those of as many more tasks as fit in one step.

    Each task gives `width` numbers from 0 to `largest`, or None. The first step stops at a task that is
    not quick, so that what is already known is shown at once.
    """
    rows, deadline = _rows_so_far(token, width, largest)[: len(tasks)], time.monotonic() + STEP_SECONDS
    for task in tasks[len(rows) :]:
        if token is None and not is_quick(task):
            break
        rows.append(work(task))
        if time.monotonic() > deadline:
            break
    return rows
