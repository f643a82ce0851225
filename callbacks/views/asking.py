"""How a view calls the library. What it asks for is cached, and is its “Copy Python”.

needed = ask(lazy(problem).performance(detector).samples_needed(error))
"""

import hashlib
import pickle
import time
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from functools import wraps
from typing import TypeVar

from layouts.calls import Call, evaluated, script

from ..dispatch.cache import results
from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import STEP_SECONDS, Answer

Value = TypeVar("Value")
Reply = TypeVar("Reply", bound=Answer)
Row = list[float | None]

_USUAL_BYTES = 2**12
_MADE: ContextVar[list[object] | None] = ContextVar("calls", default=None)


def _key(call: object) -> str:
    return hashlib.sha256(repr(call).encode()).hexdigest()


def keep(call: Value, result: Value) -> Value:
    """Cache a call's result. A large one counts as several, so that the cache is bounded in bytes too."""
    if capacity := results().capacity:
        pickled = pickle.dumps(result)
        results().set(_key(call), pickled, min(1 + len(pickled) // _USUAL_BYTES, capacity))
    return result


def recalled(call: Value) -> Value:
    """Make a call, or take a copy of its result from the cache. It is left out of the script."""
    pickled = results().get(_key(call))
    return pickle.loads(pickled) if pickled else keep(call, evaluated(call))


def mention(*calls: object) -> None:
    """Put calls in the script without making them, as for those that a later step will make."""
    if (made := _MADE.get()) is not None:
        made += (each for each in calls if isinstance(each, Call))


def run(call: Value) -> Value:
    """Make a call, uncached."""
    mention(call)
    return evaluated(call)


def ask(call: Value) -> Value:
    """Make a call, or take its result from the cache."""
    mention(call)
    return recalled(call)


def ask_each(calls: Mapping[str, Value]) -> dict[str, Value]:
    return {name: ask(call) for name, call in calls.items()}


def is_ready(call: object) -> bool:
    """Whether `ask` would find it in the cache."""
    return results().has(_key(call))


def each_in_steps(
    calls: Sequence[Value],
    row: Callable[[Value], Row],
    token: object,
    width: int,
    largest: float,
    eager: bool = True,
) -> list[Row]:
    """The token's rows, and those of as many more calls as fit in one step.

    `row` takes from each result `width` numbers from 0 to `largest`, or None. Unless it is `eager`, the
    first step takes only what is cached, and the rest of the view shows at once.
    """

    def is_row(given: object) -> bool:
        if not isinstance(given, list) or len(given) != width:
            return False
        return all(x is None or (isinstance(x, int | float) and 0 <= x <= largest) for x in given)

    mention(*calls)
    if not (isinstance(rows := [] if token is None else token, list) and all(map(is_row, rows))):
        raise BadInput("This computation’s progress is damaged.")
    deadline = time.monotonic() + STEP_SECONDS
    for call in calls[len(rows) :]:
        if token is None and not (eager or is_ready(call)):
            break
        rows.append(row(ask(call)))
        if time.monotonic() > deadline:
            break
    return rows[: len(calls)]


def one_in_steps(call: Callable[..., Value], token: object, is_done: Callable[[Value], bool]) -> Value:
    """One more step of a call that takes `resume` and `seconds`. Only its final result is cached."""
    if is_ready(call()):
        return ask(call())
    mention(call())
    if is_done(found := evaluated(call(resume=token, seconds=STEP_SECONDS))):
        keep(call(), found)
    return found


def scripted(handler: Callable[[Controls, object], Reply]) -> Callable[[Controls, object], Reply]:
    """The first answer of this handler carries a script of the calls that it made or mentioned."""

    @wraps(handler)
    def with_script(controls: Controls, token: object) -> Reply:
        made: list[object] = []
        outer = _MADE.set(made if token is None else None)
        try:
            answer = handler(controls, token)
        finally:
            _MADE.reset(outer)
        answer.python = script(made) if made else answer.python
        return answer

    return with_script
