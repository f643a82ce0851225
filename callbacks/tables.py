"""Tables: a lane's own answers at a run of a slider's stops, so that a drag only looks them up.

An answer's `tables` names the sliders that may be tabulated, and how many stops make one table. The browser
(assets/stops.js) then asks for {lane, along, size, part, state}: the `part`-th run of `size` stops of the
slider `along`, with the other settings at `state`. It gets {stops, frames, keys, bundle}, with an answer for
each stop. Where there is none, the lane must be asked.

The frames hold only the `keys` of their curves, since many tables share those: the curves against a are the
same wherever a is marked. The same request with `bundle` added gets the curves themselves.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import orjson

from detection_core import InputError
from layouts.controls.families import steps
from layouts.controls.setting_types import Number
from layouts.controls.settings import DEFAULTS, SETTINGS, number

from .dispatch.cache import release
from .dispatch.encoding import encoded
from .dispatch.lanes import respond
from .routing import LANES

_TABULATED = ("compare", "lesson")


class _Wanted(NamedTuple):
    lane: str
    along: str
    size: int
    part: int
    state: dict[str, object]
    bundle: str


def _stops(name: str) -> Sequence[float]:
    setting = number(name)
    return setting.stops or (steps(setting.low, setting.high, setting.step) if setting.step else ())


def _checked(request: object) -> _Wanted:
    match request:
        case {
            "lane": lane,
            "along": str(along),
            "size": int(size),
            "part": int(part),
            "state": dict(state),
            **more,
        }:
            is_slider = lane in _TABULATED and isinstance(SETTINGS.get(along), Number)
            if is_slider and size > 0 and 0 <= part * size < len(_stops(along)):
                return _Wanted(lane, along, size, part, state, str(more.get("bundle", "")))
    raise InputError("A table must name a lane, a slider, a run of its stops and the other settings.")


def _digest(value: object) -> str:
    return hashlib.blake2b(repr(value).encode(), digest_size=16).hexdigest()


def key(request: object) -> str:
    """The name under which the reply is cached, which is the same for all who want it."""
    wanted = _checked(request)
    # A browser writes 10.0 as 10.
    state = {name: repr(value).removesuffix(".0") for name, value in wanted.state.items()}
    return "table:" + _digest((release(), wanted.bundle or (wanted[:4], sorted(state.items()))))


def _frames(wanted: _Wanted, stops: Sequence[float], arrays: dict[str, str]) -> Iterator[object]:
    """The answer at each stop, with all its steps in one. Their curves are added to `arrays`."""
    for stop in stops:
        state = wanted.state | {wanted.along: stop}
        frame = respond(LANES[wanted.lane], {"state": state, "held": []})
        if "error" not in frame and frame["tables"].get(wanted.along) != wanted.size:
            return  # No such table is on offer, and it might take minutes.
        while frame.get("next") is not None:
            step = respond(LANES[wanted.lane], {"state": state, "held": [], "token": frame["next"]})
            frame = step | {
                field: frame[field] | step.get(field, {}) for field in ("figures", "parts", "arrays")
            }
        # A setting that was read but not given was taken at its default, which may not be the user's.
        if "error" in frame or not set(frame["uses"]) <= state.keys():
            yield None
            continue
        curves = frame.pop("arrays")
        keys = (
            trace.get(side) for each in frame["figures"].values() for trace in each["data"] for side in "xy"
        )
        arrays |= {each: curves[each] for each in keys if isinstance(each, str)}
        yield frame


def build(request: dict[str, object]) -> dict[str, bytes]:
    """The JSON of a table and that of its curves, each under its `key`."""
    wanted, arrays = _checked(request), dict[str, str]()
    stops = _stops(wanted.along)[wanted.part * wanted.size :][: wanted.size]
    # Encoded one by one, the frames take a fraction of the memory.
    frames = [orjson.Fragment(encoded(frame)) for frame in _frames(wanted, stops, arrays)]
    bundle = _digest(list(arrays))
    table = {"stops": stops, "frames": frames, "keys": list(arrays), "bundle": bundle}
    return {
        key(request | {"bundle": ""}): encoded(table),
        key(request | {"bundle": bundle}): encoded({"arrays": arrays}),
    }


def opening() -> list[dict[str, object]]:
    """The tables that a page asks for when it opens at the default settings."""
    requests = []
    for lane in _TABULATED:
        answer = respond(LANES[lane], {"state": DEFAULTS})
        for along, size in answer["tables"].items():
            state = {name: DEFAULTS[name] for name in answer["uses"] if name != along}
            for part in range(math.ceil(len(_stops(along)) / size)):
                requests.append({"lane": lane, "along": along, "size": size, "part": part, "state": state})
    return requests
