"""How a view calls the library. What it asks for is cached, and is its “Copy Python”.

needed = ask(lazy(problem).performance(detector).samples_needed(error))
"""

from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from functools import wraps
from typing import TypeVar

from layouts.calls import Call, evaluated, script

from ..dispatch.cache import cached
from ..dispatch.controls import Controls
from ..dispatch.lanes import STEP_SECONDS, Answer
from .steps import Row, advance

Value = TypeVar("Value")
Reply = TypeVar("Reply", bound=Answer)

_MADE: ContextVar[list[object] | None] = ContextVar("calls", default=None)


@cached
def _result(call: Value) -> list[Value]:
    return [evaluated(call)]  # A cache takes a bare None for a missing entry.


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
    return _result(call)[0]


def ask_each(calls: Mapping[str, Value]) -> dict[str, Value]:
    return {name: ask(call) for name, call in calls.items()}


def is_ready(call: object) -> bool:
    """Whether `ask` would find it in the cache."""
    return _result.is_ready(call)


def each_in_steps(
    calls: Sequence[Value],
    row: Callable[[Value], Row],
    token: object,
    width: int,
    largest: float,
    eager: bool = True,
) -> list[Row]:
    """The numbers that `row` takes from each call's result, as far as one more step gets.

    Unless it is `eager`, the first step takes only what is cached, and the rest of the view shows at once.
    """
    mention(*calls)
    return advance(
        calls, lambda call: row(ask(call)), token, width, largest, lambda call: eager or is_ready(call)
    )


def one_in_steps(call: Callable[..., Value], token: object, is_done: Callable[[Value], bool]) -> Value:
    """One more step of a call that takes `resume` and `seconds`. Only its final result is cached."""
    if is_ready(call()):
        return ask(call())
    mention(call())
    if is_done(found := evaluated(call(resume=token, seconds=STEP_SECONDS))):
        _result.keep([found], call())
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
        answer.python = script(made) if made else ""
        return answer

    return with_script
