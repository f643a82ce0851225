"""The page's building blocks. `data-` attributes tie them to the scripts in assets/:

data-setting  a control for that setting       data-when   shown only while settings match
data-set      a button that changes settings   data-do     a button that runs a named command
data-lane     results that one callback fills  data-plot   a figure
data-summary  the settings to list, if changed  data-range  the two ends of that setting's range
"""

import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from .controls.setting_types import Choice, Flag, Number
from .controls.settings import SETTINGS, number
from .markup import Input

Element = dict[str, object]


def attrs(**values: Any) -> dict[str, Any]:
    """Attributes with hyphens in their names, such as data_when for data-when."""
    return {name.replace("_", "-"): value for name, value in values.items() if value is not None}


def box(class_name: str, *children: Any, when: str | None = None, **more: Any) -> html.Div:
    """A div. `when` is like "view=design", or "not signal=arma|file&x!=snr or paper=true"."""
    return html.Div(
        [each for each in children if each is not None], className=class_name, **attrs(data_when=when, **more)
    )


def slot(name: str, class_name: str = "", live: bool = False) -> html.Div:
    """A place that a callback fills."""
    return html.Div(
        id=name,
        className=f"slot {class_name}",
        disable_n_clicks=True,
        **attrs(aria_live="polite" if live else None),
    )


def lane(name: str, *children: Any, class_name: str = "stack", when: str | None = None) -> html.Div:
    """Results that the callback of this name fills, while they are visible."""
    return box(class_name, *children, when=when, data_lane=name)


def button(
    label: Any,
    class_name: str = "",
    *,
    do: str | None = None,
    to: Mapping[str, object] | None = None,
    **more: Any,
) -> html.Button:
    """A button that runs the command `do`, or changes the settings in `to`."""
    wiring = attrs(data_do=do, data_set=to and json.dumps(to), **more)
    return html.Button(label, type="button", className=f"button {class_name}", **wiring)


def file_button(label: str, command: str, accept: str = "", class_name: str = "") -> html.Label:
    chooser = Input(type="file", accept=accept, className="unseen", **attrs(data_file=command))
    return html.Label([label, chooser], className=f"button {class_name}")


def _help(label: str, words: str) -> html.Details | None:
    if not words:
        return None
    summary = html.Summary("?", **attrs(aria_label=f"Help on {label}"))
    return html.Details([summary, html.P(words)], className="help")


def problem(name: str) -> html.P:
    """The place for a message about a setting's value."""
    return html.P(className="problem", role="alert", **attrs(data_problem=name))


def _inputs(setting: Number, key: str) -> list[Any]:
    name = f"{setting.label}, {setting.unit}" if setting.unit else setting.label
    wiring = attrs(data_setting=setting.name, aria_label=name)
    limits = {"min": setting.low, "max": setting.high}
    hint = "auto" if setting.default is None else ""
    parts: list[Any] = [
        Input(type="number", id=key, step=1 if setting.whole else "any", placeholder=hint, **limits, **wiring)
    ]
    if setting.step or setting.stops:
        track = limits | {"step": setting.step} if setting.step else {"min": 0, "max": len(setting.stops) - 1}
        parts.insert(0, Input(type="range", **track, **wiring))
    return parts


def control(
    name: str, place: str = "", when: str | None = None, menu: bool = False, long: bool = False
) -> html.Div:
    """The labelled control for a setting. `place` tells apart its copies in different views."""
    setting, key = SETTINGS[name], f"set-{place}{name}"
    wiring, unit = attrs(data_setting=name), getattr(setting, "unit", "")
    label: Any = html.Label(
        [setting.label, html.Span(f" {unit}", className="unit")] if unit else setting.label, htmlFor=key
    )
    parts: list[Any]
    if isinstance(setting, Number):
        parts = _inputs(setting, key)
        kind = "slider" if len(parts) > 1 else "number"
    elif isinstance(setting, Flag):
        kind, parts = "switch", []
        label = html.Label([Input(type="checkbox", role="switch", **wiring), setting.label])
    elif isinstance(setting, Choice) and menu:
        options = [html.Option(text, value=value) for value, text in setting.options.items()]
        kind, parts = "menu", [html.Select(options, id=key, **wiring)]
    elif isinstance(setting, Choice):
        radios = [
            html.Label([Input(type="radio", name=key, value=value, className="unseen", **wiring), text])
            for value, text in setting.options.items()
        ]
        label = html.Span(setting.label)
        kind, parts = "choice", [box("segments", *radios, role="radiogroup", aria_label=setting.label)]
    elif long:
        kind, parts = "text", [html.Textarea(id=key, rows=2, spellCheck="false", **wiring)]
    else:
        kind, parts = "text", [Input(type="text", id=key, spellCheck=False, autoComplete="off", **wiring)]
    return box(
        f"field {kind}",
        box("caption", label, _help(setting.label, setting.help)),
        *parts,
        problem(name),
        when=when,
    )


def range_control(name: str, when: str) -> html.Div:
    """Two boxes and a slider with two thumbs, for the ends of a setting's range."""
    ends = [f"{name}_low", f"{name}_high"]
    (low_thumb, low_box), (high_thumb, high_box) = (_inputs(number(end), f"set-{end}") for end in ends)
    title = f"Range of {name}"
    words = (
        f"The true {name} may be anywhere in this range, and every view then gives the worst case. The "
        f"robust detector is built for the whole range, and the others for the nominal {name}, which its "
        "own slider sets. An empty box stands for that value."
    )
    clear = button(
        "Clear",
        "quiet",
        to=dict.fromkeys(ends),
        aria_label=f"Clear the range of {name}",
        data_when=" or ".join(f"{end}!=null" for end in ends),
    )
    return box(
        "field span",
        box("caption", html.Span(title), _help(title, words), clear),
        low_box,
        html.Span("to", className="joint"),
        high_box,
        box("track", low_thumb, high_thumb),
        *map(problem, ends),
        when=when,
        data_range=name,
    )


def tabs(name: str, class_name: str) -> html.Nav:
    """Buttons that choose which part of the page is shown."""
    setting = SETTINGS[name]
    assert isinstance(setting, Choice)
    buttons = [
        button(text, "nav", to={name: value}, data_current=f"{name}={value}")
        for value, text in setting.options.items()
    ]
    return html.Nav(buttons, className=class_name, **attrs(aria_label=setting.label))


def group(title: str, settings: Sequence[str], *children: Component) -> html.Details:
    """Controls that start folded away. The heading lists those of `settings` that have been changed."""
    changed = html.Span(className="changed", **attrs(data_summary=",".join(settings)))
    return html.Details(
        [html.Summary([html.Span(title), changed]), box("fields", *children)], className="group"
    )


def card(title: str, *children: Any, class_name: str = "", when: str | None = None) -> html.Div:
    return box(f"card {class_name}", html.H2(title), *children, when=when)


def plot(name: str, class_name: str = "", *more: Any) -> html.Div:
    """A card for one figure. Its title, reading line, legend and buttons come with the figure."""
    return box(f"card plot {class_name}", box("plot-frame", data_plot=name), *more)


def element(tag: str, children: object, **properties: object) -> Element:
    """An HTML element as the data that Dash sends. It takes a hundredth of a component's time to make."""
    return {"type": tag, "namespace": "dash_html_components", "props": {"children": children, **properties}}


def table(
    headings: Sequence[object], rows: Iterable[Sequence[object]], label: str, marked: int | None = None
) -> html.Div:
    """A table whose first column names each row. It scrolls by itself where the page is narrow."""
    body = [
        element(
            "Tr",
            [element("Th", row[0], scope="row"), *(element("Td", cell) for cell in row[1:])],
            className="marked" if at == marked else None,
        )
        for at, row in enumerate(rows)
    ]
    head = element("Thead", element("Tr", [element("Th", heading, scope="col") for heading in headings]))
    whole = element("Table", [head, element("Tbody", body)])
    return box("scroller", whole, tabIndex=0, role="group", aria_label=label)


def key(detector: str, text: str) -> Element:
    """A detector's name, after a sample of its line."""
    return element("Span", text, className=f"key {detector}")


def strong(text: str, role: str = "") -> str:
    """Text that `say` sets in bold, in the colour of this detector."""
    return f"\0{role}\0{text}\0"


def say(words: str, *buttons: html.Button, look: str = "") -> html.P:
    """A sentence, with any `strong` parts in it."""
    first, *rest = words.split("\0")
    parts: list[Any] = [first]
    for role, text, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        parts += element("Strong", text, className=role), after
    return html.P([*parts, *buttons], className=look)


def note(text: Any, tone: str = "") -> html.P:
    return html.P(text, className=f"note {tone}")


def prose(text: str) -> dcc.Markdown:
    """Our own text, with formulas between dollar signs. Never a user's."""
    # An id of its own makes each text a new component. A reused one would keep its typeset formulas.
    return dcc.Markdown(text, id=f"prose-{zlib.crc32(text.encode())}", mathjax=True, className="prose")


def progress(label: str, done: float, total: float) -> html.Div:
    return box(
        "progress",
        html.Span(label),
        html.Progress(value=str(done), max=str(total), **attrs(aria_label=label)),
    )


def unconverged() -> html.P:
    return note(
        "The solver did not converge everywhere, so some values may fall short of the best. Gaps mark them.",
        "warning",
    )
