"""The parts of the page that assets/markup.js builds, from the JSON of Dash's HTML components."""

import json
from typing import Any

from dash import html
from dash.development.base_component import Component


class Input(html.Span):
    """A native <input>. dcc.Slider has no accessible name, and its box can be wrong."""

    def __init__(self, **attributes: object) -> None:
        super().__init__()
        self.attributes = attributes

    def to_plotly_json(self) -> dict[str, object]:
        return {"type": "Input", "props": self.attributes}


def _children(part: Component) -> list[Any]:
    children = getattr(part, "children", None)
    return children if isinstance(children, list) else [children]


def _needs_dash(part: object) -> bool:
    """Whether it holds a component that is not plain HTML, or a slot, which may be given one."""
    if not isinstance(part, Component) or isinstance(part, Input):
        return False
    is_slot = "slot" in (getattr(part, "className", None) or "").split()
    is_html = type(part).__module__.startswith("dash.html")
    return is_slot or not is_html or any(map(_needs_dash, _children(part)))


def condensed(part: Any) -> Any:
    """The same page, with Dash drawing only its frame. The rest travels in `data-markup` attributes.

    Dash has no native input, and each component that it draws slows the first load.
    """
    if not isinstance(part, Component) or not getattr(part, "children", None):
        return part
    children = _children(part)
    if any(map(_needs_dash, children)) and not any(isinstance(child, Input) for child in children):
        part.children = [condensed(child) for child in children]
    else:
        markup = json.dumps(children, default=lambda each: each.to_plotly_json(), separators=(",", ":"))
        setattr(part, "data-markup", markup)
        part.children = None
    return part
