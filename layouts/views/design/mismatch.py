"""Design's Mismatch tab: a detector is held while the true signal, or the true noise, moves."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from dash import html
from dash.development.base_component import Component
from numpy.typing import NDArray

from detection_core import ErrorProbabilities
from detection_core.studies import Needed

from ... import formatting as fmt
from ...plotting import (
    EXPONENT_AXIS,
    NAMES,
    Figure,
    are_axis,
    axis,
    band,
    decades_axis,
    dots,
    figure,
    line,
    ringed,
    rule,
)
from ...results import Curve, Scenario, Span, Sweep
from ...widgets import box, button, card, control, key, lane, note, plot, say, slot, strong, table
from .. import worst_case
from ..samples import DECADE, uncertain_line

Points = Mapping[str, ErrorProbabilities]
_WEAK_SIGNAL = {"snr": -10, "m": 4, "alpha": 1e-3, "error": 0.01}


def layout() -> html.Div:
    signal_moves = lane(
        "mismatch",
        slot("mismatch-sentence", "sentence", live=True),
        box("pair", plot("mismatch-exponents", "large"), plot("mismatch-efficiency", "large")),
        class_name="stack grow",
        when="drift=snr|correlation",
    )
    noise_moves = lane(
        "noise_mismatch",
        box(
            "toolbar stacked",
            control("louder", when="drift=level"),
            control("tint", when="drift=colour"),
            control("alpha", "mismatch-"),
            control("error", "mismatch-"),
        ),
        slot("noise-mismatch-sentence", "sentence", live=True),
        box("pair tall", plot("mismatch-alarms"), plot("mismatch-misses")),
        card("At the marked noise", slot("noise-mismatch-table")),
        class_name="stack grow",
        when="drift=level|colour",
    )
    toolbar = box("toolbar", control("drift"), control("use", "mismatch-", menu=True))
    return box("stack grow", toolbar, signal_moves, noise_moves, when="task=mismatch")


def mismatch_sentence(
    scenario: Scenario, truth: Scenario, role: str, sweep: Sweep, edges: Sequence[float | None] | None
) -> html.P:
    """`truth` has the ranges that the axis does not run over.

    `edges` are where the detector fails below and above the design point, or None if it fails even there.
    """
    ranges = fmt.listed(list(map(str, scenario.ranges)))
    built = ranges if role == "robust" and ranges else scenario.shape
    opening = f"Built for {built} at {fmt.plain(scenario.snr_db)} dB and then held, threshold included, "
    subject = "your detector" if role == "yours" else f"the {worst_case.name(role)} detector"
    if edges is None:
        return say(f"{opening}{strong(f'{subject} fails even there')}{truth.worst}.")
    name, unit = ("SNR", " dB") if sweep.setting == "snr" else (sweep.setting, "")
    ends = [
        f"{fmt.plain(x)}{unit} or {word}"
        for x, word in zip(edges, ("less", "more"), strict=True)
        if x is not None
    ]
    if not ends:
        return say(f"{opening}{strong(f'{subject} keeps working')} at every true {name} shown{truth.worst}.")
    where = strong(", or ".join(ends))
    return say(f"{opening}{subject} stops working at a true {name} of {where}{truth.worst}.")


def mismatch_figures(
    sweep: Sweep, held: Mapping[str, Curve], names: dict[str, str], role: str, span: Span | None
) -> tuple[Figure, Figure]:
    """The exponents of the detector with this role, and every ARE. `span` is shaded if it is on x."""
    x, banded = sweep.values, held[role]
    exponents = [
        line("optimal", "Optimal, knowing the truth", x, banded.optimal),
        ringed(role, "Held E₀", x, banded.e0, "e0"),
        line(role, "Held E₁", x, banded.e1),
    ]
    ares = [line(name, names[name], x, result.are) for name, result in held.items()]
    shapes = [rule(x=sweep.current, text="design point", left=sweep.current > (x[0] + x[-1]) / 2)]
    if span and span.name == sweep.setting:
        shapes.insert(0, band(span.low, span.high))
    along = partial(figure, x=axis(sweep.title), shapes=shapes, hovermode="x unified")
    reading = "E₀ cannot change, since noise alone is unchanged. E₁ follows the true signal."
    left = along(
        "Exponents of the held detector", reading, exponents, y=axis(EXPONENT_AXIS, rangemode="tozero")
    )
    reading = "Each is compared with an optimal detector that knows the truth."
    return left, along("Efficiency of held detectors", reading, ares, y=are_axis())


def noise_sentence(scenario: Scenario, sweep: Sweep, points: Points, alpha: float) -> html.P:
    """`points` holds the errors of each detector that could be sized, at the marked noise."""
    if not points:
        return say(f"No detector meets the target here, with up to 10⁹ samples. {scenario.remedy}")
    promise = f"false alarms of {fmt.target(alpha)} at {fmt.plain(scenario.snr_db)} dB{scenario.worst}"
    change = f"an added correlation of {fmt.plain(sweep.current)}"
    if sweep.setting == "louder":
        change = (
            f"the noise {fmt.plain(abs(sweep.current))} dB {'louder' if sweep.current > 0 else 'quieter'}"
        )
    rates = []
    for role, found in points.items():
        rate = fmt.probability(found.log_false_alarm, found.log_error, 2)
        rates.append(f"{strong(rate, role)} ({NAMES.get(role, role).lower()})")
    rest = f". With {change}, false alarms are {fmt.listed(rates)}. "
    if not sweep.current:
        rest = ", and then held. Drag the first slider to change the noise under them. "
    example = [] if scenario.snr_db < 0 else [button("Try a weak signal", to=_WEAK_SIGNAL)]
    return say(f"Each detector is sized for {promise}{rest}", *example)


def noise_table(names: dict[str, str], counts: Mapping[str, Needed], points: Points) -> list[Component]:
    rows = [
        [key(name, label), fmt.needed(counts[name]), *(fmt.errors(points[name]) if name in points else "––")]
        for name, label in names.items()
    ]
    return [
        table(["Detector", "Samples", "False alarms", "Misses"], rows, "Errors at the marked noise"),
        note("The filter, the coefficients, the threshold and the signal’s power all stay as they were."),
    ]


def noise_figures(
    sweep: Sweep,
    names: dict[str, str],
    curves: Mapping[str, NDArray[np.float64]],
    points: Points,
    promises: tuple[float, float],
) -> list[Figure]:
    """False alarms and misses. The columns of a curve are their logs and the error in those.

    `curves` may lack detectors that are still being computed.
    """
    figures = []
    sides = (
        ("log_false_alarm", "False alarms of held detectors", "False-alarm probability"),
        ("log_miss", "Misses of held detectors", "Miss probability"),
    )
    for at, ((field, title, meaning), promise) in enumerate(zip(sides, promises, strict=True)):
        traces = [
            uncertain_line(name, names[name], sweep.values, x[:, at], x[:, 2]) for name, x in curves.items()
        ]
        for name, found in points.items():
            x, y = [sweep.current], [getattr(found, field) / DECADE]
            traces.append(dots(name, f"{names[name]}, marked noise", x, y, cliponaxis=True))
        figures.append(
            figure(
                title,
                "A flat line keeps its promise whatever the noise does. Click to move the point.",
                traces,
                axis(sweep.title, range=[sweep.values[0], sweep.values[-1]]),
                decades_axis(meaning, math.log10(promise) - 3),
                click={"x": sweep.setting},
                pending=[name for name in points if name not in curves],
                columns=(sweep.title, f"log10 of the {meaning.lower()}"),
                shapes=[rule(x=sweep.current), rule(y=math.log10(promise), text="promised", end=False)],
                hovermode="x unified",
            )
        )
    return figures
