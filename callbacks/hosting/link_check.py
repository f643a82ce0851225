"""What is wrong with a link, for callers that would rather refuse it than open it in part."""

from difflib import get_close_matches
from urllib.parse import parse_qsl

from flask import Response, jsonify, request

from layouts.controls.settings import LINK_VERSION, LONGEST_LINK, SETTINGS

from ..dispatch.controls import Controls
from ..dispatch.links import open_link


def check() -> Response:
    """POST a link's query as the body. The answer has its `problems`, and the `query` with a version."""
    query = request.get_data(as_text=True)
    problems = open_link(Controls({}), query).notes[1:]
    known = [name for name, setting in SETTINGS.items() if setting.linked]
    for name in sorted(dict(parse_qsl(query)).keys() - {"v", *known})[:3]:
        problems += [f"Is {near} meant?" for near in get_close_matches(name[:50], known, 1)]
    if len(query) > LONGEST_LINK:
        problems.append(f"A link can hold {LONGEST_LINK:,} characters, and these need {len(query):,}.")
    return jsonify(problems=problems, query=f"v={LINK_VERSION}&{query}".rstrip("&"))
