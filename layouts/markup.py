"""Two small Dash components that assets/markup.js draws."""

from typing import Any

from dash.development.base_component import Component


class _Own(Component):
    _namespace = "explorer"
    _children_props: list[str] = []  # noqa: RUF012  (Dash's own declaration.)
    _base_nodes = ["children"]  # noqa: RUF012

    def __init__(self, **properties: Any) -> None:
        self._prop_names = self.available_properties = list(properties)
        self._valid_wildcard_attributes = self.available_wildcard_properties = []
        super().__init__(**properties)


class Input(_Own):
    """A native <input>, for use in Markup. dcc.Slider has no accessible name, and its box can be wrong."""

    _type = "Input"

    def __init__(self, **attributes: Any) -> None:
        super().__init__(attributes=attributes)


class Markup(_Own):
    """A tree of plain elements, as one component. Every update costs Dash time for each component."""

    _type = "Markup"


def _children(component: Component) -> list[Any]:
    children = getattr(component, "children", None)
    return children if isinstance(children, list) else [children]


def _is_plain(part: Any) -> bool:
    if not isinstance(part, Component) or isinstance(part, Input):
        return True
    is_slot = "slot" in (getattr(part, "className", None) or "").split()
    return part._namespace == "dash_html_components" and not is_slot and all(map(_is_plain, _children(part)))


def condensed(part: Any) -> Any:
    """The same page, with each branch that no callback fills as one component."""
    if isinstance(part, Component) and _is_plain(part):
        return Markup(tree=part.to_plotly_json())
    if isinstance(part, Component) and getattr(part, "children", None):
        part.children = [condensed(child) for child in _children(part)]
    return part
