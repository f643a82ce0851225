"""Compare: what does ignoring the correlation cost?"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from dash import html
from numpy.lib.stride_tricks import sliding_window_view

from .. import formatting as fmt
from ..controls.families import FAMILIES
from ..controls.settings import MOST_PINS, PIN_NAMES
from ..plotting import (
    EXPONENT_AXIS,
    NAMES,
    Figure,
    Trace,
    are_axis,
    axis,
    bars,
    colour,
    detector_names,
    dots,
    figure,
    line,
    ringed,
    rule,
    tagged,
)
from ..results import Scenario, Sweep
from ..widgets import (
    Element,
    attrs,
    box,
    button,
    control,
    element,
    key,
    lane,
    note,
    plot,
    say,
    slot,
    strong,
    table,
)
from . import pins as pinned_table
from . import worst_case

SWEEPABLE = "signal=" + "|".join(name for name, family in FAMILIES.items() if family.sweep)
PAPER_SNRS = (0.0, 10.0, 20.0, 30.0)
# The x axis of the trade-off between the two errors, along which no setting moves.
TRADE_OFF = Sweep("", "False-alarm exponent E₀ (nats a sample)", (), math.nan)
# To place labels, a plot's width is cut into columns. On a phone a label reaches this many to either side,
# and has this share of the plot's height.
_COLUMNS, _REACH, _HEIGHT = 60, 4, 0.06


class Point(NamedTuple):
    """A detector's exponents and efficiency, and the best exponent that any detector has."""

    e0: float
    e1: float
    exponent: float
    are: float
    optimal: float


class Curve(NamedTuple):
    """Points along an axis: a list for each field of `Point`."""

    x: list[float]
    fields: Mapping[str, list[float]]

    def through(self, x: float, point: Point) -> "Curve":
        """The curve with this point added, so that the line passes through the mark."""
        at = bisect_left(self.x, x)
        if math.isnan(x) or self.x[at : at + 1] == [x]:
            return self
        fields = {name: [*each[:at], getattr(point, name), *each[at:]] for name, each in self.fields.items()}
        return Curve([*self.x[:at], x, *self.x[at:]], fields)


# By role. Beside the detectors' own roles, "energy" is the simple detector at its best threshold.
Curves = dict[str, Curve]
Points = dict[str, Point]


@dataclass(frozen=True)
class Plotted:
    """What the two plots show. `levels` holds the curves at the paper's SNRs.

    In the `paper`'s setting, E₀ = E₁ for all but the simple detector. A pin that has no curve along this axis
    has an empty dict.
    """

    scenario: Scenario
    sweep: Sweep
    curves: Curves
    paper: bool
    points: Points = field(default_factory=dict)
    levels: Mapping[float, Curves] = field(default_factory=dict)
    pins: Sequence[tuple[Scenario, Curves]] = ()
    log: bool = False

    @property
    def names(self) -> dict[str, str]:
        return detector_names(self.scenario.m, NAMES) | {"energy": "Simple, best threshold"}


def layout() -> list[html.Div]:
    question = say(
        f"Is it noise alone (H₀), or a correlated signal in noise (H₁)? {strong('Simple', 'simple')} adds up "
        f"squared samples. {strong('Tuned', 'banded')} adds products of samples up to m apart. "
        f"{strong('Optimal', 'optimal')} uses every pair.",
        look="question-line",
    )
    toolbar = box(
        "toolbar",
        control("rule", "compare-"),
        control("x"),
        control("scale"),
        control("paper", when=f"{SWEEPABLE}&x=correlation"),
    )
    lead = box("lead", question, slot("compare-sentence", "sentence", live=True))
    first = box("first-screen", lead, toolbar, box("pair tall", plot("exponents"), plot("efficiency")))
    head = box("plot-head", html.H2("At the marked point"), slot("compare-pin", "plot-tools"))
    marked = box("card", head, slot("compare-values", "tight"))
    below = box("pair short", marked, plot("coefficients", "beside", slot("compare-coefficients")))
    pins = slot("compare-pins", "pins")
    return [lane("compare", first, pins, below, pinned_table.layout(), class_name="stack fill")]


def sentence(plotted: Plotted) -> html.P:
    """What the simple detector loses, and how much of that is its threshold and how much the correlation."""
    scenario, points = plotted.scenario, plotted.points
    opening = f"With {scenario.shape} at {fmt.plain(scenario.snr_db)} dB"
    if points["simple"].are > 1 - 1e-12:
        where = " after the noise is whitened" if scenario.receiver.coloured else ""
        same = "so there is no correlation to ignore: all three detectors are the same."
        return say(f"{opening}, the signal is white{where}, {same}")

    def extra(role: str, unit: str = "") -> str:
        return strong(fmt.extra_samples(points[role].are).removesuffix(" samples") + unit, role)

    if plotted.paper:
        cause = f"With its best threshold it needs {extra('energy')}: that is"
    else:
        opening += " and a fixed false-alarm rate"
        cause = "That rate sets its threshold, so this is all"
    return say(
        f"{opening}, the simple detector needs {extra('simple', ' samples')} to match the optimal one in the "
        f"long run. {cause} the cost of ignoring correlation. The tuned detector with m\xa0=\xa0{scenario.m} "
        f"needs {extra('banded')}."
    )


def ranking(plotted: Plotted, failures: Mapping[str, str]) -> list[html.P]:
    """The detectors that work in a worst case, best first, and why the others fail."""
    scenario, points = plotted.scenario, plotted.points
    working = sorted(points.keys() - failures.keys(), key=lambda role: (-round(points[role].are, 9), role))
    factors = {role: f"{fmt.factor(1 / points[role].are)}\xa0times" for role in working}
    ranked = worst_case.ranking(factors, "the ideal record length") if working else "no detector works"
    return [
        say(f"{scenario.opening} {ranked}. {worst_case.failing(failures)}"),
        note("“Optimal” is optimal only for a known signal and noise; the ideal is told both."),
    ]


def values(plotted: Plotted) -> html.Div:
    names = plotted.names
    rows = [
        [key(role, names[role]), fmt.significant(each.e0), fmt.significant(each.e1), fmt.efficiency(each.are)]
        for role, each in plotted.points.items()
    ]
    return table(["Detector", "E₀ false alarm", "E₁ miss", "ARE"], rows, "Exponents at the marked point")


def coefficient_list(coefficients: Sequence[complex]) -> Element:
    texts = enumerate(fmt.coefficient_texts(coefficients))
    items = [element("Span", text, **attrs(data_name=fmt.coefficient_name(lag))) for lag, text in texts]
    looks = {"coefficients": True, "many": len(items) > 6, "complex": isinstance(coefficients[0], complex)}
    return element("Div", items, className=" ".join(look for look, applies in looks.items() if applies))


_PIN = button("Pin this scenario", "quiet", do="action", data_action="pin")


def pin_buttons(pins: Sequence[tuple[Scenario, Curves]]) -> dict[str, list[html.Button]]:
    chips = [
        button(
            f"{PIN_NAMES[at]}: {pin}{'' if curves else ' (only against SNR)'} ×",
            "chip",
            do="action",
            data_action="unpin",
            data_payload=str(at),
            title="Unpin",
        )
        for at, (pin, curves) in enumerate(pins)
    ]
    return {"compare-pins": chips, "compare-pin": [_PIN] * (len(pins) < MOST_PINS)}


def _pinned(plotted: Plotted, name: str, roles: Iterable[str]) -> list[Trace]:
    faint = {"opacity": 0.5, "showlegend": False}
    return [
        tagged(
            line(role, f"Pin {letter}, {NAMES[role].lower()}", curve.x, curve.fields[name], 1.5) | faint,
            letter,
            0.45 + 0.15 * PIN_NAMES.index(letter),
        )
        | {"pin": f"{letter}: {pin}"}
        for letter, (pin, curves) in zip(PIN_NAMES, plotted.pins, strict=False)
        for role in roles
        if (curve := curves.get(role))
    ]


def _along(plotted: Plotted, title: str, reading: str, traces: list[Trace], y: dict[str, object]) -> Figure:
    sweep, title = plotted.sweep, plotted.scenario.titled(title)
    if sweep is TRADE_OFF:
        return figure(title, reading, traces, axis(sweep.title, rangemode="tozero"), y)
    low, high = sweep.values[0], sweep.values[-1]
    return figure(
        title,
        reading,
        traces,
        axis(sweep.title, range=[low - 0.01 * (high - low), high + 0.01 * (high - low)]),
        y,
        click={"x": sweep.setting} if plotted.points else None,
        pending=[
            role for role in plotted.points if role not in plotted.curves and "banded" not in plotted.curves
        ],
        shapes=[rule(x=sweep.current)] if plotted.points else [],
        hovermode="x unified",
    )


def _ideal(plotted: Plotted, name: str) -> list[Trace]:
    """In a worst case, the detector that is told the truth is not the one called optimal."""
    if plotted.scenario.exact:
        return []
    x, fields = plotted.curves["simple"]
    return [line("muted", "Ideal", x, fields["optimal"] if name == "exponent" else [1.0] * len(x), 1.25)]


def _mark(plotted: Plotted, role: str, x: float, y: float) -> Trace:
    """A marked point. One that will have no curve needs an entry in the legend."""
    name, alone = plotted.names[role], role == "energy" and role not in plotted.curves
    return dots(role, f"{name}, marked point", [x], [y], meta=name, showlegend=alone)


def exponents_figure(plotted: Plotted) -> Figure:
    names, curves, points, sweep = plotted.names, plotted.curves, plotted.points, plotted.sweep
    both = plotted.paper and sweep is not TRADE_OFF
    labels = (
        {"optimal": "Optimal E₀ = E₁", "simple": "Simple E₁", "banded": "Tuned E₀ = E₁"} if both else names
    )
    traces = _pinned(plotted, "exponent", NAMES) + _ideal(plotted, "exponent")
    for role, (x, fields) in curves.items():
        if both and role == "simple":
            traces.append(ringed(role, "Simple E₀", x, fields["e0"], "simple-e0"))
            if points:
                mark = dots(role, "Simple E₀, marked point", [sweep.current], [points[role].e0], 7)
                traces.append(mark | {"legendgroup": "simple-e0"})
        if role in labels:
            traces.append(line(role, labels[role], x, fields["e1" if both else "exponent"]))
    for role, point in points.items():
        if sweep is TRADE_OFF:
            traces.append(_mark(plotted, role, point.e0, point.e1))
        elif role in labels:
            name, height = (" E₁", point.e1) if both else ("", point.exponent)
            traces.append(dots(role, f"{names[role]}{name}, marked point", [sweep.current], [height]))
    if sweep is TRADE_OFF:
        reading = "The best E₁ that each detector can reach at each E₀. Higher is better."
        y = axis("Miss exponent E₁", plotted.log, rangemode="tozero")
        return _along(plotted, "trade-off of the two errors", reading, traces, y)
    reading = (
        "Errors fall as exp(−nE). Higher is better, but the lower of E₀ and E₁ decides."
        if both
        else "Higher is better: errors fall as exp(−nE), and at 0 they never die out."
    )
    y = axis(EXPONENT_AXIS, plotted.log, rangemode="tozero")
    return _along(plotted, "error exponents", reading, traces, y)


def _labelled(traces: Sequence[Trace], texts: Sequence[str], log: bool) -> list[Trace]:
    """Curves of efficiency on one x, each with its text where that is clearest of the others.

    No label covers another. A curve of another colour than the first goes without if its label would touch
    a curve of its own colour, which it could be taken for.
    """
    if not traces:
        return []
    x, y = np.array(traces[0]["x"]), np.array([trace["y"] for trace in traces], float)
    if log:
        y = np.log(np.where(y > 0, y, np.nan))
        y /= max(-np.nanmin(y, initial=0), 1e-9)
    x = (x - x[0]) / (x[-1] - x[0]) * _COLUMNS
    # For each curve, the least and the greatest height that it has under a label at each point.
    even = np.array([np.interp(np.arange(-_REACH, _COLUMNS + _REACH + 1), x, each) for each in y])
    under = sliding_window_view(even, 2 * _REACH + 1, axis=1)[:, x.round().astype(int)]
    lowest, highest = under.min(axis=2), under.max(axis=2)
    free, found = np.isfinite(y) & (abs(x - _COLUMNS / 2) <= _COLUMNS / 2 - _REACH / 2), list(traces)
    roles = np.array([trace["legendgroup"] for trace in traces])
    # The highest curves are the most crowded, so they choose first.
    for row in np.lexsort((-np.nansum(y, axis=1), roles != roles[0])).tolist():
        # How far each other curve is from the middle of the label, in halves of its height.
        gaps = np.nan_to_num(np.maximum(lowest - y[row], y[row] - highest) / (_HEIGHT / 2), nan=np.inf)
        gaps[row] = np.inf
        alike = gaps[roles == roles[row]].min(axis=0)
        if (usable := free[row] & ((alike > 0.8) | (roles[row] == roles[0]))).any():
            room = gaps.clip(0, 3).sum(axis=0) + 20 * alike.clip(0, 1) - abs(x / _COLUMNS - 0.5)
            at = int(np.where(usable, room, -np.inf).argmax())
            # The spaces keep a dash of the curve from reading as a minus sign.
            found[row] = traces[row] | {"tag": {"text": f"\xa0{texts[row]}\xa0", "at": at}}
            free &= (abs(x - x[at]) > 2.6 * _REACH) | (abs(y - y[row, at]) > 1.6 * _HEIGHT)
    return found


def _at_other_snrs(plotted: Plotted) -> list[Trace]:
    """The simple and the tuned detector's efficiency at each of the paper's SNRs, with labels."""
    traces, texts, width = list[Trace](), [], 1.25 if plotted.points else 2.25
    for role in ("simple", "banded"):
        name, listed = plotted.names[role], role not in plotted.curves
        for snr_db, curves in plotted.levels.items():
            if role in curves:
                texts.append(f"{snr_db:g} dB")
                x, y = curves[role].x, curves[role].fields["are"]
                traces.append(line(role, f"{name}, {texts[-1]}", x, y, width, showlegend=listed, meta=name))
                listed = False
    return _labelled(traces, texts, plotted.log)


def efficiency_figure(plotted: Plotted) -> Figure:
    names, sweep = plotted.names, plotted.sweep
    # Where all is known, the optimal detector is only the line at 1.
    level = "optimal" if plotted.scenario.exact else None
    traces = _pinned(plotted, "are", [role for role in NAMES if role != "optimal"]) + _ideal(plotted, "are")
    for role, (x, fields) in plotted.curves.items():
        traces.append(line(role, names[role], x, fields["are"], 1.25 * (role == level), showlegend=True))
    traces += _at_other_snrs(plotted)
    traces += [
        _mark(plotted, role, sweep.current, point.are)
        for role, point in plotted.points.items()
        if role != level and sweep is not TRADE_OFF
    ]
    y = axis("ARE", True) if plotted.log else are_axis()
    best = "optimal" if level else "ideal"
    reading = f"1 is {best}; 0.5 needs twice the samples."
    if sweep is TRADE_OFF:
        reading = f"E₁ as a share of the {best} one at the same E₀."
    elif plotted.points:
        reading += " Click to move the mark."
    return _along(
        plotted, "asymptotic relative efficiency (ARE)" if level else "efficiency (ARE)", reading, traces, y
    )


def coefficients_figure(coefficients: Sequence[complex], role: str) -> Figure:
    lags = list(range(len(coefficients)))
    reach, step = [-0.6, max(len(lags), 2) - 0.4], 1 if len(lags) < 9 else 4
    x, y = axis("Lag (samples)", dtick=step, range=reach, showgrid=False), axis("Weight", nticks=4)
    filled, reals = {"color": colour(role)}, [b.real for b in coefficients]
    if isinstance(coefficients[0], complex):
        pale = {"color": colour("guide")}
        traces = [
            bars(role, "Real part", lags, reals, marker=filled),
            bars("muted", "Imaginary part", lags, [b.imag for b in coefficients], marker=pale),
        ]
    else:
        traces = [bars(role, "Coefficient", lags, reals, showlegend=False, width=0.5, marker=filled)]
    return figure(f"{NAMES[role]} coefficients", "The weight of each lag.", traces, x, y)
