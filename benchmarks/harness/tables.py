"""The tables that the page fetches, as assets/stops.js does."""

import math
from collections.abc import Iterator, Mapping

from callbacks.tables import _stops as stops
from layouts.controls.settings import DEFAULTS


def table_requests(answer: dict, along: str, state: Mapping[str, object]) -> Iterator[dict[str, object]]:
    """The requests for one slider of Compare, given an answer of that lane and the settings now."""
    size = answer["tables"][along]
    others = {name: state.get(name, DEFAULTS[name]) for name in answer["uses"] if name != along}
    for part in range(math.ceil(len(stops(along)) / size)):
        yield {"lane": "compare", "along": along, "size": size, "part": part, "state": others}
