"""Writing an answer as JSON."""

import orjson
from plotly.io.json import to_json_plotly
from plotly.utils import PlotlyJSONEncoder


def encoded(reply: object) -> bytes:
    """JSON as Dash writes it, with null for what is not finite, in a fraction of the time."""
    try:
        options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
        return orjson.dumps(reply, _plain, options)
    except orjson.JSONEncodeError:  # Such as half a surrogate pair, or an integer past 64 bits.
        return to_json_plotly(reply, engine="json").encode()


def _plain(value: object) -> object:
    return PlotlyJSONEncoder().default(value)
