"""Compare: what does ignoring the correlation cost?"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dash import html

from .. import formatting as fmt
from ..controls.families import FAMILIES
from ..controls.settings import MOST_PINS, PIN_NAMES
from ..labels import labelled
from ..plotting import (
    EXPONENT_AXIS,
    NAMES,
    Figure,
    Trace,
    axis,
    bars,
    colour,
    detector_names,
    dots,
    figure,
    line,
    rule,
    tagged,
)
from ..results import ByDetector, Fields, Scenario, Sweep
from ..snippets import family_of, recipe, recipes, snippet, swept, wrapped
from ..snippets import values as listed_values
from ..widgets import attrs, box, button, card, control, element, key, lane, note, plot, slot, table
from . import pins as pinned_table
from . import worst_case

SWEEPABLE = "signal=" + "|".join(name for name, family in FAMILIES.items() if family.sweep)
PAPER_SNRS = (0.0, 10.0, 20.0, 30.0)

WORST_TITLES = ("Worst-case error exponents", "Worst-case efficiency")
_PRACTICAL = ("simple", "banded", "ratio", "robust")

Pins = Sequence[ByDetector | None]


def layout() -> list[Any]:
    toolbar = box(
        "toolbar",
        control("x", when=SWEEPABLE),
        control("scale"),
        control("paper", when=f"{SWEEPABLE}&x=correlation"),
        slot("compare-pins", "pins"),
    )
    return [
        lane(
            "compare",
            box(
                "first-screen",
                slot("compare-sentence", "sentence", live=True),
                toolbar,
                box("pair tall", plot("exponents"), plot("efficiency")),
            ),
            pinned_table.layout(),
            box(
                "pair short",
                card("At the marked point", slot("compare-values", "tight")),
                plot("coefficients", "beside", slot("compare-coefficients")),
            ),
            class_name="stack fill",
        )
    ]


def sentence(scenario: Scenario, point: ByDetector) -> html.P:
    simple, banded = (fmt.extra_samples(point[name]["are"]) for name in ("simple", "banded"))
    opening = f"With {scenario.shape} at {fmt.plain(scenario.snr_db)} dB, "
    if point["simple"]["are"] > 1 - 1e-12:
        where = " after the noise is whitened" if scenario.receiver.coloured else ""
        return html.P(
            f"{opening}the signal is white{where}, "
            "so there is no correlation to ignore: "
            "all three detectors are the same."
        )
    return html.P(
        [
            f"{opening}the simple detector needs ",
            html.Strong(simple, className="simple"),
            " to match the optimal one in the long run. "
            f"The tuned detector with m\xa0=\xa0{scenario.m} needs ",
            html.Strong(banded, className="banded"),
            ".",
        ]
    )


def worst_case_sentence(scenario: Scenario, point: ByDetector, failures: Mapping[str, str]) -> list[html.P]:
    working = sorted(
        (role for role in point if role not in failures), key=lambda role: -round(point[role]["are"], 9)
    )
    opening = f"At {fmt.plain(scenario.snr_db)} dB, in the worst case for {scenario.unknowns}, "
    factors = {role: f"{fmt.factor(1 / point[role]['are'])}\xa0times" for role in working}
    ranked = worst_case.ranking(factors, "the ideal record length") if working else ["no detector works. "]
    words = "“Optimal” is optimal only for a known signal and noise level; the ideal is told both. "
    if "threshold" in failures.values():
        words += "Samples can try other thresholds."
    return [
        html.P([opening, *ranked, worst_case.failing(failures)]),
        note(words),
    ]


def values(point: ByDetector, m: int) -> html.Div:
    rows = [
        [
            key(name, label),
            *(fmt.significant(point[name][side]) for side in ("e0", "e1")),
            fmt.efficiency(point[name]["are"]),
        ]
        for name, label in detector_names(m, point).items()
    ]
    return table(["Detector", "E₀ false alarm", "E₁ miss", "ARE"], rows, "Exponents at the marked point")


def coefficient_list(coefficients: Sequence[complex]) -> html.Div:
    texts = enumerate(fmt.coefficient_texts(coefficients))
    items = [element("Span", text, **attrs(data_name=fmt.coefficient_name(lag))) for lag, text in texts]
    looks = {"coefficients": True, "many": len(items) > 6, "complex": isinstance(coefficients[0], complex)}
    return box(" ".join(look for look, applies in looks.items() if applies), *items)


def pin_bar(pins: Sequence[Scenario], drawn: Pins) -> list[Any]:
    chips = [
        button(
            f"{PIN_NAMES[at]}: {pin}{'' if drawn[at] else ' (only against SNR)'} ×",
            "chip",
            do="action",
            data_action="unpin",
            data_payload=str(at),
            title="Unpin",
        )
        for at, pin in enumerate(pins)
    ]
    return chips + (
        [button("Pin this scenario", do="action", data_action="pin")] if len(pins) < MOST_PINS else []
    )


def _trusted(result: Fields, field: str) -> list[float]:
    return [
        value if sure else math.nan for value, sure in zip(result[field], result["converged"], strict=True)
    ]


def _pinned(pins: Pins, field: str, detectors: Iterable[str]) -> list[Trace]:
    return [
        tagged(
            line(
                name,
                f"Pin {PIN_NAMES[at]}, {NAMES[name].lower()}",
                curves[name]["x"],
                _trusted(curves[name], field),
                1.5,
                opacity=0.5,
                showlegend=False,
            ),
            PIN_NAMES[at],
            0.45 + 0.15 * at,
        )
        for at, curves in enumerate(pins)
        for name in detectors
        if curves and name in curves
    ]


def _along(
    sweep: Sweep,
    title: str,
    reading: str,
    traces: list[Trace],
    y: dict[str, Any],
    marked: bool,
    pending: Sequence[str],
) -> Figure:
    low, high = sweep.values[0], sweep.values[-1]
    x = axis(sweep.title, range=[low - 0.01 * (high - low), high + 0.01 * (high - low)])
    extras: dict[str, Any] = (
        {"click": {"x": sweep.setting}, "shapes": [rule(x=sweep.current)]} if marked else {}
    )
    return figure(title, reading, traces, x, y, pending=pending, hovermode="x unified", **extras)


def _pending(point: ByDetector | None, drawn: Iterable[str]) -> list[str]:
    """The detectors that have a marked point, and no curve yet."""
    return [role for role in point or () if role not in drawn]


def exponents_figure(
    sweep: Sweep,
    curves: ByDetector,
    m: int,
    point: ByDetector | None = None,
    log: bool = False,
    pins: Pins = (),
) -> Figure:
    names, traces = detector_names(m), _pinned(pins, "exponent", NAMES)
    traces.append(line("optimal", "Optimal E₀ = E₁", sweep.values, _trusted(curves["optimal"], "exponent")))
    if "simple" in curves:
        rings = {"symbol": "circle-open", "size": 6, "maxdisplayed": 12, "color": colour("simple")}
        alarms: dict[str, Any] = {"legendgroup": "simple-e0", "mode": "lines+markers", "marker": rings}
        traces.append(
            line("simple", "Simple E₀", sweep.values, _trusted(curves["simple"], "e0"), 1.25, **alarms)
        )
        traces.append(line("simple", "Simple E₁", sweep.values, _trusted(curves["simple"], "e1")))
    if "banded" in curves:
        traces.append(line("banded", "Tuned E₀ = E₁", sweep.values, _trusted(curves["banded"], "exponent")))
    if point:
        here = [sweep.current]
        traces.append(
            dots(
                "simple", "Simple E₀, marked point", here, [point["simple"]["e0"]], 7, legendgroup="simple-e0"
            )
        )
        traces += [
            dots(name, f"{label} E₁, marked point", here, [point[name]["e1"]])
            for name, label in names.items()
        ]
    reading = "Higher is better: errors fall as exp(−nE)." + (" Click to move the point." if point else "")
    y = axis(EXPONENT_AXIS, log, rangemode="tozero")
    return _along(sweep, "Error exponents", reading, traces, y, bool(point), _pending(point, curves))


def _at_other_snrs(
    by_snr: dict[float | None, ByDetector], names: Mapping[str, str], log: bool, width: float
) -> list[Trace]:
    """The simple and the tuned detector's efficiency at each of the paper's SNRs, with labels."""
    traces: list[Trace] = []
    texts = []
    for role in ("simple", "banded"):
        for snr_db, curves in by_snr.items():
            if snr_db is not None and role in curves:
                texts.append(f"{snr_db:g} dB")
                listed = role not in by_snr.get(None, ()) and all(
                    each["legendgroup"] != role for each in traces
                )
                x, y = curves[role]["x"], _trusted(curves[role], "are")
                label = f"{names[role]}, {texts[-1]}"
                traces.append(line(role, label, x, y, width, showlegend=listed, meta=names[role]))
    return labelled(traces, texts, log)


def efficiency_figure(
    sweep: Sweep,
    by_snr: dict[float | None, ByDetector],
    m: int,
    point: ByDetector | None = None,
    log: bool = False,
    pins: Pins = (),
) -> Figure:
    """`by_snr` holds the curves at each of the paper's SNRs, and under None those of the current scenario."""
    names, traces = detector_names(m), _pinned(pins, "are", _PRACTICAL)
    traces.append(line("optimal", "Optimal", sweep.values, [1.0] * len(sweep.values), 1.25, hoverinfo="skip"))
    own = by_snr.get(None, {})
    traces += [
        line(name, names[name], sweep.values, _trusted(own[name], "are"), showlegend=True)
        for name in ("simple", "banded")
        if name in own
    ]
    traces += _at_other_snrs(by_snr, names, log, 1.25 if point else 2.25)
    if point:
        traces += [
            dots(name, f"{names[name]}, marked point", [sweep.current], [point[name]["are"]])
            for name in ("simple", "banded")
        ]
    y = axis("ARE (ratio)", True) if log else axis("ARE (ratio)", range=[0, 1.04])
    reading = "1 is as good as the optimal detector; 0.5 needs twice the samples."
    return _along(
        sweep,
        "Asymptotic relative efficiency",
        reading,
        traces,
        y,
        bool(point),
        _pending(point, {"optimal", *own}),
    )


def worst_case_figures(
    sweep: Sweep, by_snr: dict[float | None, ByDetector], m: int, point: ByDetector, log: bool, pins: Pins
) -> tuple[Figure, Figure]:
    """Each detector's smaller exponent, and its ARE. The arguments are those of `efficiency_figure`."""
    names, curves = detector_names(m, point), by_snr[None]
    x, ideal = curves["simple"]["x"], _trusted(curves["simple"], "optimal")

    def traces(field: str, best: Sequence[float]) -> list[Trace]:
        return [
            *_pinned(pins, field, NAMES if field == "exponent" else _PRACTICAL),
            line("muted", "Ideal", x, best, 1.25),
            *(line(role, names[role], x, _trusted(each, field)) for role, each in curves.items()),
            *(
                dots(role, f"{names[role]}, marked point", [sweep.current], [point[role][field]])
                for role in point
            ),
        ]

    others = _at_other_snrs(by_snr, names, log, 1.25)
    exponent = axis(EXPONENT_AXIS, log, rangemode="tozero")
    are = axis("ARE (ratio)", True) if log else axis("ARE (ratio)", range=[0, 1.04])
    pending = _pending(point, curves)
    return (
        _along(
            sweep,
            WORST_TITLES[0],
            "Higher is better. At 0, errors never die out. Click to move the point.",
            traces("exponent", ideal),
            exponent,
            True,
            pending,
        ),
        _along(
            sweep,
            WORST_TITLES[1],
            "1 is the ideal; 0.5 needs twice the samples.",
            others + traces("are", [1.0] * len(x)),
            are,
            True,
            pending,
        ),
    )


def coefficients_figure(coefficients: Sequence[complex], role: str) -> Figure:
    lags = list(range(len(coefficients)))
    x = axis(
        "Lag (samples)",
        dtick=1 if len(lags) < 9 else 4,
        range=[-0.6, max(len(lags), 2) - 0.4],
        showgrid=False,
    )
    filled = {"color": colour(role)}
    reals = [b.real for b in coefficients]
    if isinstance(coefficients[0], complex):
        pale = {"color": colour("guide")}
        traces = [
            bars(role, "Real part", lags, reals, marker=filled),
            bars("muted", "Imaginary part", lags, [b.imag for b in coefficients], marker=pale),
        ]
    else:
        traces = [bars(role, "Coefficient", lags, reals, showlegend=False, width=0.5, marker=filled)]
    return figure(
        f"{NAMES[role]} coefficients", "The weight of each lag.", traces, x, axis("Weight", nticks=4)
    )


def _pinned_python(pin: Scenario, name: str, sweep: Sweep, curves: ByDetector) -> str:
    signals = pin.signals.python() if sweep.setting == "snr" else f"[{family_of(pin)} for value in along]"
    noise = pin.receiver.noise.python() if pin.receiver.noise else None
    detectors = recipes(pin, curves).replace("tuned", f"Tuned({pin.m}, {pin.nonnegative})")
    return f"""
{listed_values("along", tuple(curves["simple"]["x"]))}
{wrapped(f"pinned = {signals}")}
{wrapped(f"options = {{'noise': {noise}, 'worst_case': {pin.uncertain}}}")}
{detectors}
for d in detectors:
    r = error_exponents(pinned, {"along" if sweep.setting == "snr" else repr(pin.snr_db)}, d, **options)
    exponents[f"Pin {name}, {{d}}"], efficiency[f"Pin {name}, {{d}}"] = r.exponent, r.are
"""


def python(
    scenario: Scenario,
    sweep: Sweep,
    by_snr: dict[float | None, ByDetector],
    pins: Sequence[tuple[Scenario, ByDetector | None]],
) -> str:
    values, arguments = swept(replace(sweep, values=by_snr[None]["simple"]["x"]), scenario)
    titles = WORST_TITLES if scenario.uncertain else ("Error exponents", "Asymptotic relative efficiency")
    body = f"""
{values}
{recipes(scenario, by_snr[None])}
exponents = plots["{titles[0]}"] = {{"x": x}}
efficiency = plots["{titles[1]}"] = {{"x": x}}
for detector in detectors:
    r = error_exponents(signal, snr_db, detector, noise=noise, worst_case=True)
    print(detector, "E0", r.e0, "E1", r.e1, "ARE", r.are)
    r = error_exponents({arguments}, detector, noise=noise, worst_case=True)
    exponents[f"{{detector}} E0"], exponents[f"{{detector}} E1"] = r.e0, r.e1
    efficiency[str(detector)] = r.are
"""
    if scenario.uncertain:
        body += """    exponents[str(detector)] = r.exponent
exponents["Ideal"], efficiency["Ideal"] = r.optimal, [1] * len(x)
"""
    lead = recipe(scenario, scenario.lead)
    body += f"""b = error_exponents(signal, snr_db, {lead}, noise=noise, worst_case=True).coefficients
plots["{NAMES[scenario.lead]} coefficients"] = {{"lag": range(b.size), "b": b}}
"""
    if len(by_snr) > 1:
        grid = f"{swept(sweep, scenario)[0]}\n" if scenario.uncertain else ""
        body += f"""{grid}for level in {PAPER_SNRS}:
    for detector in (Simple(), tuned):
        r = error_exponents(signals, level, detector, noise=noise, worst_case=True)
        efficiency[f"{{detector}}, {{level}} dB"] = r.are
"""
    for name, (pin, curves) in zip(PIN_NAMES, pins, strict=False):
        body += _pinned_python(pin, name, sweep, curves) if curves else ""
    return snippet(body, scenario)
