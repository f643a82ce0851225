"""Design's Detector and Coefficients tabs: the weights, their scores, and what the tolerances cost."""

from collections.abc import Mapping, Sequence

import numpy as np
from dash import html
from dash.development.base_component import Component
from numpy.typing import NDArray

from detection_core.studies import Needed, RateFunctions, WorstCase

from ... import formatting as fmt
from ...controls.settings import UNCERTAIN
from ...plotting import (
    NAMES,
    Figure,
    are_axis,
    axis,
    colour,
    detector_names,
    dots,
    figure,
    frequency_axis,
    line,
    round_step,
    rule,
    stepped,
)
from ...results import Designed, Scenario, Scores
from ...widgets import box, button, card, control, key, lane, note, plot, say, slot, strong, table
from .. import worst_case
from ..compare import coefficient_list

Floats = NDArray[np.float64]
# How far the rate functions are drawn above the threshold, in multiples of T̄₀'s distance below it.
_WIDEST_MARGIN = 18
# The samples that a detector needs, and its exponent.
Outcome = tuple[Needed, float]
_NARROWED = {"level": "Noise level", "ripple": "Noise ripple"}
_LABELS = NAMES | {"muted": "Rounded", "yours": "Yours", "typed": "Yours, paper’s threshold"}


def layout() -> html.Div:
    return lane(
        "detector",
        slot("detector-sentence", "sentence", live=True),
        box("pair tall", plot("symbol"), plot("rates")),
        _tolerances(),
        box(
            "pair wide-first",
            card("Scores and coefficients", slot("detector-values", "tight")),
            card("The constraint g(ω) ≥ 0", slot("detector-constraint")),
        ),
        when="task=detector",
    )


def sentence(scenario: Scenario, lead: Scores, failures: Mapping[str, str]) -> html.P:
    detector, role = f"detector with m\xa0=\xa0{scenario.m}", scenario.lead
    if not lead.exponent:
        return say(f"{scenario.opening} {strong(f'no {scenario.kind} {detector} works')}.")
    are, others = strong(fmt.efficiency(lead.are), role), worst_case.failing(failures)
    return say(f"{scenario.opening} the {worst_case.name(role)} {detector} has an ARE of {are}. {others}")


def summary(
    scenario: Scenario, designs: Mapping[str, Designed], scores: Mapping[str, Scores], lead: str
) -> list[object]:
    """Each banded detector's scores under the criterion, and the coefficients of the `lead` one."""
    rows = [
        [
            key(role, label),
            *map(fmt.significant, (scores[role].exponent, designs[role].limit0, designs[role].limit1)),
            fmt.efficiency(scores[role].are),
        ]
        for role, label in detector_names(scenario.m, designs).items()
    ]
    return [
        table(["Detector", "E", "T̄₀", "T̄₁", "ARE"], rows, scenario.titled("scores")),
        note(f"The {worst_case.name(lead)} detector’s coefficients:"),
        coefficient_list(designs[lead].coefficients.tolist()),
    ]


def constraint_summary(nonnegative: bool, binding: tuple[float, float, float] | None) -> list[Component]:
    """If the constraint binds, `binding` has the lowest free g(ω), and the AREs with it and without."""
    verdict, words = "It does not bind here.", " The tuned detector has g(ω) ≥ 0 anyway, so it costs nothing."
    if binding:
        (dip, kept, free), verdict = binding, "It binds here."
        cost = f", so it costs {fmt.extra_samples(kept / free)}" if free >= kept > 0 else ""
        words = (
            f" Left free, the tuned g(ω) would dip to {fmt.significant(dip, 3)}. Its ARE is "
            f"{fmt.efficiency(kept)} with the constraint and {fmt.efficiency(free)} without{cost}."
        )
    state, other = ("on", "off") if nonnegative else ("off", "on")
    flip = button(f"Turn it {other}", to={"nonnegative": not nonnegative})
    return [say(f"{strong(verdict)}{words} The sidebar’s switch has it {state}."), box("row", flip)]


def _second_axis(title: str, span: list[float], ticks: list[float]) -> dict[str, object]:
    return axis(
        title, side="right", overlaying="y", showgrid=False, zeroline=False, range=span, tickvals=ticks
    )


def weights_figure(
    scenario: Scenario, omega: Floats, symbols: Mapping[str, Floats], spectrum: Floats
) -> Figure:
    """`symbols` has under "yours" the tuned detector with the constraint switched the other way."""
    names = detector_names(scenario.m, symbols.keys() - {"yours"})
    names["yours"] = "Without the constraint" if scenario.nonnegative else "With the constraint"
    # The scales of these two mean nothing beside those of the others.
    rescaled = {
        role: g * symbols["optimal"].max() / np.abs(g).max()
        for role, g in symbols.items()
        if role in ("ratio", "robust")
    }
    drawn = {**symbols, **rescaled}
    shown = "f/w, whitened" if scenario.receiver.coloured else "f(ω)"
    shade = line(
        "muted", f"Spectrum {shown}", omega, spectrum, 1, fill="tozeroy", fillcolor=colour("wash"), yaxis="y2"
    )
    # The two axes share their zero, even where g goes negative.
    top, peak = max(g.max() for g in drawn.values()), spectrum.max()
    reach = (1.1 * min(0, *(g.min() for g in drawn.values())) / top, 1.05)
    ticks = [round_step(peak / 5) * at for at in range(6)]
    right = _second_axis(f"Spectrum {shown}", [float(peak * end) for end in reach], ticks)
    reading = "The closer the tuned weights follow the optimal ones, the higher the ARE."
    if rescaled:
        reading = "Weights that average near 0 ignore the noise level. Ratio and Robust are rescaled."
    return figure(
        "Weight at each frequency",
        reading,
        [shade, *(line(role, names[role], omega, g) for role, g in drawn.items())],
        frequency_axis(scenario.signal.iq),
        axis("Weight g(ω)", zeroline=True, range=[float(top * end) for end in reach]),
        yaxis2=right,
    )


def rates_figure(rates: RateFunctions, design: Designed, scores: Scores, role: str) -> Figure:
    """The rate functions against the margin z, on which the table's T̄₀ and T̄₁ lie."""
    z, exponent, limits = rates.z.tolist(), scores.exponent, [design.limit0, design.limit1]
    # With a strong signal, T̄₁ lies so far out that showing it would crush the rest against the threshold.
    right = min(max(z), -_WIDEST_MARGIN * limits[0]) if limits[0] < 0 else max(z)
    traces = [
        line("muted", "I₀, noise alone", z, rates.idle, legendgroup="i0"),
        line(role, "I₁, with the signal", z, rates.active, legendgroup="i1"),
    ]
    if limits[1] > right:
        far = [f"T̄₁ = {fmt.significant(limits.pop(), 3)} →"]
        traces.append(
            dots("ink", "Label of T̄₁", [right], [exponent], mode="text", text=far, textposition="top left")
        )
    named = {"mode": "markers+text", "text": ["T̄₀", "T̄₁"][: len(limits)], "textposition": "top center"}
    traces.append(dots("ink", "Limits", limits, [0] * len(limits), 7) | named)
    # Fixed false alarms bring the threshold down to T̄₀.
    threshold, label = (design.limit0, "E₁") if exponent and not scores.e0 else (0, "E₀ = E₁")
    if exponent:
        crossing = {"mode": "markers+text", "text": [f"   {label}"], "textposition": "middle right"}
        traces.append(dots(role, label, [threshold], [exponent]) | crossing)
        reading = "Each curve is zero at its limit. Its height at the upright threshold is the exponent."
        y = axis("Rate (nats a sample)", range=[0, 2.2 * exponent])
    else:
        reading = "T̄₁ is not above T̄₀, so no threshold can lie between them."
        y = axis("Rate (nats a sample)", rangemode="tozero")
    x = axis("Margin z", range=[min(z), right])
    return figure("Rate functions", reading, traces, x, y, shapes=[rule(x=threshold)])


def _tolerances() -> html.Div:
    return lane(
        "tolerances",
        box("pair", plot("worst-noise"), card("Walls and samples", slot("tolerances-counts"))),
        box(
            "pair",
            card("The cases that bind", slot("tolerances-cases", "cases")),
            card("What is worth measuring better", slot("tolerances-narrowing")),
        ),
        when=UNCERTAIN,
    )


def noise_figure(role: str, omega: Floats, g: Floats, noises: tuple[Floats, Floats]) -> Figure:
    """`noises` are the worst spectra without the signal and with it, in dB over the nominal one."""
    reach = 1.25 * float(np.abs(noises).max()) or 1
    weights = line(role, f"{NAMES[role]} weights", omega, g / np.abs(g).max(), yaxis="y2")
    traces = [
        weights | {"fill": "tozeroy", "fillcolor": colour("wash")},
        line("ink", "Worst for false alarms", omega, noises[0], 1.75),
        line("yours", "Worst for misses", omega, noises[1], 1.75),
    ]
    return figure(
        "The worst noise",
        "Noise mimics the signal where the weights are positive, and masks it elsewhere.",
        traces,
        frequency_axis(bool(omega[0] < 0)),
        axis("Noise over nominal (dB)", range=[-reach, reach], zeroline=True),
        yaxis2=_second_axis("Weight g(ω), scaled", [-1.1, 1.1], [-1, 0, 1]),
    )


def count_table(
    scenario: Scenario, counts: Mapping[str, Needed], walls: worst_case.Walls, goal: str
) -> list[Component]:
    rows = [
        [key(role, label), worst_case.wall_text(walls[role]), fmt.needed(counts[role])]
        for role, label in detector_names(scenario.m, counts).items()
    ]
    return [
        table(["Detector", "SNR wall", "Samples"], rows, scenario.titled("walls and samples")),
        note(f"The samples are for {goal}{scenario.worst}. {worst_case.causes(counts)}"),
    ]


def binding_cases(scenario: Scenario, found: WorstCase) -> list[Component]:
    """The cases that limit the lead detector, or those that no detector can tell apart."""
    rows = [
        [fmt.capital(worst_case.case_text(scenario, case)), "misses" if case.signal else "false alarms"]
        for case in found.cases
    ]
    words = f"The {worst_case.name(scenario.lead)} detector does worst in these cases, and equally so."
    if scenario.receiver.noise.ripple_db:
        words += " In each, the noise ripples as “The worst noise” shows."
    if not found.separable:
        words = (
            "These cases clash: whatever the weights, the noise looks at least as much like a signal as the "
            "signal does."
        )
    return [table(["Case", "Worst for"], rows, "The binding cases"), note(words)]


def narrowing_table(gains: Mapping[str, tuple[Outcome, Outcome]], now: Needed) -> list[Component]:
    """`gains` has the outcome with each range halved, and with it gone. `now` is the present count."""

    def cell(found: Needed, exponent: float) -> list[Component | str]:
        saved = 100 * (1 - found.value / now.value) if found.value and now.value else None
        change = "" if saved is None else f"{abs(saved):.0f} % {'more' if saved <= -0.5 else 'fewer'}; "
        return [fmt.needed(found), note(f"{change}E\xa0=\xa0{fmt.significant(exponent, 3)}")]

    rows = [
        [_NARROWED.get(name, f"Range of {name}"), cell(*halved), cell(*known)]
        for name, (halved, known) in gains.items()
    ]
    words = "The samples that the robust detector would need, with the other tolerances as they are."
    return [
        table(["Narrowed", "To half", "To one value"], rows, "What narrowing each range would win"),
        note(f"{words} It now needs {fmt.needed(now)}." if now.value else words),
    ]


def coefficients_layout() -> html.Div:
    return lane(
        "coefficients",
        box("toolbar wide", control("typed", long=True), control("bits")),
        card("Scores", slot("coefficients-scores")),
        box("pair tall", plot("typed-symbol"), plot("by-bits")),
        when="task=coefficients",
    )


def why_zero(name: str, scores: Scores) -> list[html.P]:
    """What is wrong with coefficients whose exponent is 0."""
    if scores.exponent:
        return []
    if scores.limit1 <= scores.limit0:
        cause = "noise alone can give them as large a sum as the signal does, so no threshold will help."
    elif scores.limit0 >= 0:
        cause = "T̄₀ is not below 0, so noise alone reaches the threshold and false alarms never die out."
    else:
        cause = "T̄₁ is not above 0, so even the signal falls short of the threshold and misses never die out."
    return [note(f"{name} have an exponent of 0: {cause}", "warning")]


def score_table(
    scenario: Scenario,
    results: Mapping[str, Scores],
    bits: int,
    rounded: tuple[Sequence[int], Sequence[int], float],
) -> list[Component]:
    """`results` holds the design, its rounding under "muted", and any typed coefficients."""
    real, imaginary, step = rounded
    integers = [f"{x}{y:+}j" if y else str(x) for x, y in zip(real, imaginary, strict=True)]
    labels = _LABELS | {"muted": f"Rounded to {bits} bits"}
    rows = [
        [
            key(name.replace("typed", "yours"), labels[name]),
            *map(fmt.significant, (each.limit0, each.limit1, each.e0, each.e1)),
            fmt.efficiency(each.are),
        ]
        for name, each in results.items()
    ]
    words = (
        f"Rounded, the {worst_case.name(next(iter(results)))} coefficients are the integers "
        f"{fmt.minus(', '.join(integers))}, in units of {fmt.significant(step, 4)}. "
        f"Yours take the threshold that suits them best{scenario.worst}."
    )
    parts = [
        table(["Coefficients", "T̄₀", "T̄₁", "E₀", "E₁", "ARE"], rows, scenario.titled("scores")),
        note(words),
    ]
    parts += why_zero("The rounded coefficients", results["muted"])
    if "yours" in results:
        typed = why_zero("At the paper’s threshold, yours", results["typed"]) if "typed" in results else []
        parts += why_zero("Your coefficients", results["yours"]) or typed
    return parts


def symbols_figure(omega: Floats, symbols: Mapping[str, Floats]) -> Figure:
    return figure(
        "Weight at each frequency",
        "How much each detector weighs each frequency.",
        [line(role, _LABELS[role], omega, g) for role, g in symbols.items()],
        frequency_axis(bool(omega[0] < 0)),
        axis("Weight g(ω)", rangemode="tozero", zeroline=True),
    )


def bits_figure(
    lengths: Sequence[int], ares: Sequence[float], role: str, unrounded: float, bits: int
) -> Figure:
    traces = [
        line(role, f"{NAMES[role]}, unrounded", lengths, [unrounded] * len(lengths)),
        stepped("muted", "Rounded", lengths, ares),
        dots("muted", "Current length", [bits], [ares[list(lengths).index(bits)]], 13),
    ]
    x, y = axis("Word length (bits)", dtick=2), are_axis()
    reading = "The ARE left after rounding. Click to choose a length."
    return figure(
        "Efficiency against word length", reading, traces, x, y, click={"x": "bits"}, hovermode="x unified"
    )
