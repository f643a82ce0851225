"""Figures as plain dicts.

Colours are CSS variables, which assets/plots.js resolves for the theme or for print.
"""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

Figure = dict[str, Any]
Trace = dict[str, Any]
Values = Sequence[Any] | np.ndarray

# Each detector's one name, by its role. Saved links name hidden curves by role, so "banded" stays the
# role of the tuned detector.
NAMES = {"optimal": "Optimal", "simple": "Simple", "banded": "Tuned", "ratio": "Ratio", "robust": "Robust"}
_DASHES = {
    "simple": "dash",
    "energy": "dot",
    "banded": "dashdot",
    "ratio": "longdash",
    "yours": "dot",
}
_SYMBOLS = {
    "simple": "square",
    "energy": "square-open",
    "banded": "diamond",
    "ratio": "triangle-up",
    "robust": "star",
}

EXPONENT_AXIS = "Exponent (nats a sample)"
LAGS_AXIS = "Bandwidth m (lags)"
LENGTH_AXIS = "Record length n (samples)"
_PI_TICKS = {
    False: {0: "0", 0.25: "π/4", 0.5: "π/2", 0.75: "3π/4", 1: "π"},
    True: {-1: "−π", -0.5: "−π/2", 0: "0", 0.5: "π/2", 1: "π"},
}


def colour(role: str) -> str:
    return f"var(--{role})"


def detector_names(m: int, roles: Iterable[str]) -> dict[str, str]:
    """The labels of these detectors. The ratio detector needs at least one lag."""
    lags = {"banded": m, "ratio": max(m, 1), "robust": m}
    return {role: f"{NAMES[role]}, m = {lags[role]}" if role in lags else NAMES[role] for role in roles}


def _listed(values: Values) -> list[Any]:
    """JSON has no NaN or infinity; a gap stands for them."""
    values = values.tolist() if isinstance(values, np.ndarray) else values
    with suppress(TypeError):  # Summing is the quickest way to find that nothing needs replacing.
        if math.isfinite(sum(values)):
            return list(values)
    return [None if isinstance(value, float) and not math.isfinite(value) else value for value in values]


def _trace(role: str, name: str, x: Values, y: Values, more: dict[str, Any]) -> Trace:
    # Traces of one legend group hide and show together.
    return {"name": name, "legendgroup": role, "x": _listed(x), "y": _listed(y), **more}


def line(role: str, name: str, x: Values, y: Values, width: float = 0, dash: str = "", **more: Any) -> Trace:
    """A curve in the one colour and line style of its role."""
    # The tuned curve often lies on the optimal one, which is broad and pale so that both show.
    broad = role == "optimal" and not width
    style = {
        "color": colour("band" if broad else role),
        "dash": dash or _DASHES.get(role, "solid"),
        "width": width or (4.5 if broad else 2.25),
        "simplify": not broad,  # Plotly drops more points from a broader line, and leaves corners.
    }
    return _trace(role, name, x, y, {"mode": "lines", "line": style, **more})


def dots(
    role: str, name: str, x: Values, y: Values, size: float = 10, symbol: str = "", **more: Any
) -> Trace:
    """Markers that are not in the legend, such as the current point."""
    rim = {"color": colour(role if "open" in symbol else "surface"), "width": 1.5}
    marker = {
        "color": colour(role),
        "size": size * (1.35 if role == "robust" and not symbol else 1),  # A star looks small for its size.
        "symbol": symbol or _SYMBOLS.get(role, "circle"),
        "line": rim,
    }
    unlisted = {"showlegend": False, "hoverinfo": "skip", "cliponaxis": False}
    return _trace(role, name, x, y, {"mode": "markers", "marker": marker, **unlisted, **more})


def stepped(role: str, name: str, x: Values, y: Values) -> Trace:
    """A curve over whole numbers, with a dot at each."""
    return line(role, name, x, y, mode="lines+markers", marker={"size": 6, "color": colour(role)})


def ringed(role: str, name: str, x: Values, y: Values, group: str) -> Trace:
    """A detector's second curve, in a legend group of its own."""
    rings = {"symbol": "circle-open", "size": 6, "maxdisplayed": 6, "color": colour(role)}
    return line(role, name, x, y, 1.25, legendgroup=group, mode="lines+markers", marker=rings)


def bars(role: str, name: str, x: Values, y: Values, **more: Any) -> Trace:
    pattern = {
        "shape": {"simple": "/", "banded": ".", "ratio": "-"}.get(role, ""),
        "fillmode": "overlay",
        "fgcolor": colour("surface"),
        "solidity": 0.1,
    }
    return _trace(
        role, name, x, y, {"type": "bar", "marker": {"color": colour(role), "pattern": pattern}, **more}
    )


def rule(
    x: float | None = None,
    y: float | None = None,
    text: str = "",
    end: bool = True,
    role: str = "",
    left: bool = False,
    **label: str,
) -> dict[str, Any]:
    """A thin line across the plot at one x or one y, labelled at its end or its start.

    With `left`, an upright line has its label on that side. `label` overrides the label's placing.
    """
    if y is None:
        at = {"x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"}
        anchors = {"xanchor": "right" if left else "left", "yanchor": "top" if end else "bottom"}
    else:
        at = {"y0": y, "y1": y, "x0": 0, "x1": 1, "xref": "paper"}
        anchors = {"xanchor": "right" if end else "left", "yanchor": "top"}
    words = {
        "text": f" {text} ",
        "textposition": "end" if end else "start",
        "textangle": 0,
        "font": {"color": colour(role or "muted")},
    }
    # Below the plot, a grid line can hide it. That matters little where a marker stands on it.
    layer = "above" if text or y is not None else "below"
    shape = {"type": "line", "layer": layer, "line": {"color": colour(role or "guide"), "width": 1}, **at}
    return shape | ({"label": words | anchors | label} if text else {})


def band(low: float, high: float) -> dict[str, object]:
    """A shaded range of x."""
    place = {"x0": low, "x1": high, "y0": 0, "y1": 1, "yref": "paper"}
    return {"type": "rect", "layer": "below", "fillcolor": colour("wash"), "line": {"width": 0}, **place}


def tagged(trace: Trace, text: str, share: float) -> Trace:
    """The curve with a short label on it, this far along its points."""
    return trace | {"tag": {"text": text, "at": round(share * (len(trace["x"]) - 1))}}


def axis(title: str, log: bool = False, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "type": "log" if log else "linear", **more}


def are_axis(low: float = 0, high: float = 1.04) -> dict[str, object]:
    return axis("ARE", range=[low, high])


def frequency_axis(iq: bool) -> dict[str, object]:
    """From 0 to π, or for I/Q the whole circle."""
    ticks = _PI_TICKS[iq]
    places = [math.pi * at for at in ticks]
    return axis("Frequency ω (rad/sample)", tickvals=places, ticktext=list(ticks.values()))


def _log_ticks(axis: dict[str, Any], values: list[Any]) -> dict[str, Any]:
    """Plotly's own labels between powers of ten crowd together, or are bare digits."""
    logs = [math.log10(value) for value in values if value and value > 0] if axis["type"] == "log" else []
    if not logs:
        return axis
    span = max(logs) - min(logs)
    if span > 2.5:
        return axis | {"dtick": math.ceil(span / 7), "minexponent": 0}
    ticks = {"tickformat": ",~r" if max(logs) > 0 else "~g", "minorloglabels": "complete"}
    return axis | ticks | ({"dtick": "D2"} if span > 0.6 else {})


def round_step(least: float) -> float:
    """The first of …, 1, 2, 5, 10, … that is at least this large."""
    unit = 10.0 ** math.floor(math.log10(least))
    return next(size * unit for size in (1, 2, 5, 10) if size * unit >= least)


def decades_axis(title: str, lowest: float) -> dict[str, Any]:
    """An axis for log₁₀ of a probability, labelled as powers of ten.

    It reaches far below the range of a float.
    """
    span = max(-lowest, 1)
    ticks: dict[str, Any] = {
        "tickprefix": "10<sup>",
        "ticksuffix": "</sup>",
        "dtick": round_step(max(span / 6, 1)),
        "tickformat": "d",
        "hoverformat": ".3f",
    }
    return axis(title, range=[-span * 1.03, span * 0.03], **ticks)


def _with_short_legend(traces: list[Trace]) -> list[Trace]:
    """With all five detectors, a legend that repeated m would take several lines. Downloads keep it."""
    if not any(trace.get("legendgroup") == "robust" for trace in traces):
        return traces
    return [
        trace | {"meta": re.sub(r", m = \d+", "", trace.get("meta") or trace["name"])}
        if "name" in trace
        else trace
        for trace in traces
    ]


def figure(
    title: str,
    reading: str,
    traces: list[Trace],
    x: dict[str, Any],
    y: dict[str, Any],
    *,
    click: dict[str, str] | None = None,
    drag: str | None = None,
    pending: Sequence[str] = (),
    columns: tuple[str, ...] = (),
    **layout: Any,
) -> Figure:
    """`reading` is one line on how to read it. `click` names the settings that a click's x and y move.

    `drag` names a setting that follows the pointer's x, and whose place the first of `shapes` marks.
    Legend groups in `pending` are still being computed, and keep their last curves, faded, until then.
    `columns` names x and y in the CSV, if the axis titles will not do, and a trace's `saved` stands
    there for its y.
    """
    return {
        "title": title,
        "reading": reading,
        "click": click,
        "drag": drag,
        "pending": list(pending),
        "columns": columns or (x["title"]["text"], y["title"]["text"]),
        "data": _with_short_legend(traces),
        "layout": {
            f"{side}axis": _log_ticks(
                each, [value for trace in traces for value in trace[side]] if each["type"] == "log" else []
            )
            for side, each in (("x", x), ("y", y))
        }
        | layout,
    }
