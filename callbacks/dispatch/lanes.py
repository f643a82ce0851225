"""Lanes. A lane is a part of the page that one handler fills, such as the Compare view.

The browser keeps one request in flight on each lane, and then asks again with the latest settings.

A request is {lane, state, token}. An answer with `next` set is unfinished: the browser sends that back as
the token, to any worker, unless the settings have moved on. So long work shows progress, can be
dropped at any step, and leaves no state on the server.

A request may add `held`, the keys of the arrays that the browser has. Its answer is then packed. With
`script`, the answer holds its “Copy Python”, which takes too long to write for every answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from flask import current_app

from detection_core import InputError
from layouts.plotting import Figure, Trace

from .controls import BadInput, Controls
from .encoding import packed


@dataclass
class Answer:
    """What to change on the page. `figures`, `overlays` and `parts` are keyed by the place that they fill."""

    figures: dict[str, Figure] = field(default_factory=dict)
    parts: dict[str, Any] = field(default_factory=dict)
    python: str = ""
    overlays: dict[str, list[Trace]] = field(default_factory=dict)
    next: Any = None
    patch: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    download: dict[str, str] | None = None
    # For each slider whose answers can be tabulated, how many of its stops one table holds.
    tables: dict[str, int] = field(default_factory=dict)


Handler = Callable[[Controls, Any], Answer]

# The time after which a step of long work hands back, so that other users' requests are not held up.
STEP_SECONDS = 0.1

FAULT = "This could not be computed, through a fault of ours. The server’s log has the details."


def respond(handler: Handler, request: Any) -> dict[str, Any]:
    """The reply to any request at all: an answer, or an error that names the cause."""
    request = request if isinstance(request, dict) else {}
    reply: dict[str, Any] = {}
    controls = Controls({})
    try:
        controls = Controls(request.get("state"))
        answer = dict(vars(handler(controls, request.get("token"))))
        if isinstance(held := request.get("held"), list):
            keys = {key for key in held if isinstance(key, str)}
            answer["figures"], answer["arrays"] = packed(answer["figures"], keys)
        reply |= answer
    except Exception as error:
        if isinstance(error, InputError):
            settings = error.settings if isinstance(error, BadInput) else ()
            reply["error"] = {"message": str(error), "settings": settings}
        else:
            current_app.logger.exception("A computation failed")
            reply["error"] = {"message": FAULT, "settings": ()}
    return reply | {"uses": list(controls.used)}
