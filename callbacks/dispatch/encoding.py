"""Answers as JSON, with curves in a form that is cheap to send. Decimals are most of the cost of JSON.

A trace's x or y becomes a key, which is a digest of its numbers. The numbers travel once, as little-endian
float64 in URL-safe base64, or not at all if the browser holds them already. assets/request.js undoes this.
"""

import base64
import hashlib
import json
import math
import struct
from collections.abc import Collection, Mapping

import orjson
from plotly.utils import PlotlyJSONEncoder

from layouts.plotting import Figure

_SHORTEST = 8


def encoded(reply: object) -> bytes:
    """JSON as Dash writes it, with null for what is not finite, in a fraction of the time."""
    try:
        options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
        return orjson.dumps(reply, PlotlyJSONEncoder().default, options)
    except orjson.JSONEncodeError:  # Such as half a surrogate pair, or an integer past 64 bits.
        return json.dumps(reply, cls=PlotlyJSONEncoder).encode()


def _binary(values: object) -> bytes | None:
    """None for what is better left as it is: a few numbers, or names."""
    if not isinstance(values, list) or len(values) < _SHORTEST:
        return None
    form = f"<{len(values)}d"
    try:
        return struct.pack(form, *values)
    except struct.error:
        if not all(value is None or isinstance(value, int | float) for value in values):
            return None
        return struct.pack(form, *(math.nan if value is None else value for value in values))


def packed(figures: Mapping[str, Figure], held: Collection[str]) -> tuple[dict[str, Figure], dict[str, str]]:
    """The figures with keys in place of arrays, and the arrays whose keys are not among those `held`."""
    arrays: dict[str, str] = {}

    def keyed(values: object) -> object:
        if (binary := _binary(values)) is None:
            return values
        key = hashlib.blake2b(binary, digest_size=12).hexdigest()
        if key not in held and key not in arrays:
            arrays[key] = base64.urlsafe_b64encode(binary).decode()
        return key

    def lightened(figure: Figure) -> Figure:
        data = [each | {side: keyed(each[side]) for side in "xy" if side in each} for each in figure["data"]]
        return figure | {"data": data}

    return {name: lightened(figure) for name, figure in figures.items()}, arrays
