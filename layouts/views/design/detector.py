"""Design's Detector tab: the weights, and how they score."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from ... import formatting as fmt
from ...plotting import Figure, Values, axis, colour, dots, figure, frequency_axis, line, round_step, rule
from ...results import Fields, coefficients_of
from ...widgets import (
    box,
    button,
    key,
    table,
)
from ..compare import coefficient_list

# How far the rate functions are drawn above the threshold, in multiples of T̄₀'s distance below it.
_WIDEST_MARGIN = 18


def tuned_summary(design: Fields) -> list[Component]:
    numbers = [
        *(fmt.significant(design[name]) for name in ("exponent", "limit0", "limit1")),
        fmt.efficiency(design["are"]),
    ]
    scores = table(
        ["Detector", "E₀ = E₁", "T̄₀", "T̄₁", "ARE"],
        [[key("banded", "Tuned"), *numbers]],
        "The tuned detector’s scores",
    )
    return [scores, coefficient_list(coefficients_of(design))]


def constraint_summary(kept: Fields, free: Fields, lowest: float, nonnegative: bool) -> list[Component]:
    state = f"The sidebar’s switch has it {'on' if nonnegative else 'off'}."
    flip = button(f"Turn it {'off' if nonnegative else 'on'}", to={"nonnegative": not nonnegative})
    text: list[Any]
    if not kept["constrained"]:
        text = [
            html.Strong("It does not bind here."),
            " The best detector has g(ω) ≥ 0 anyway, so it costs nothing. ",
        ]
    else:
        text = [
            html.Strong("It binds here."),
            f" Left free, g(ω) would dip to {fmt.significant(lowest, 3)}. "
            f"The ARE is {fmt.efficiency(kept['are'])} with the "
            f"constraint and {fmt.efficiency(free['are'])} without, "
            f"so it costs {fmt.extra_samples(kept['are'] / free['are'])}. ",
        ]
    return [html.P([*text, state]), box("row", flip)]


def symbol_figure(
    omega: Values,
    symbols: Sequence[tuple[str, str, Values]],
    spectrum: Values | None = None,
    whitened: bool = False,
) -> Figure:
    """`symbols` holds (role, name, g) for each detector. `whitened` tells that the noise is coloured."""
    shown = "Spectrum f/w, whitened" if whitened else "Spectrum f(ω)"
    traces = [line(role, name, omega, g) for role, name, g in symbols]
    reading = "How much each detector weighs each frequency."
    more: dict[str, Any] = {}
    y = axis("Weight g(ω)", rangemode="tozero", zeroline=True)
    if spectrum is not None:
        # The two axes share their zero, even where g goes negative.
        top, peak = max(max(g) for _, _, g in symbols), max(spectrum)
        reach = (1.1 * min(0, *(min(g) for _, _, g in symbols)) / top, 1.05)
        y["range"], step = [top * end for end in reach], round_step(peak / 5)
        shade: dict[str, Any] = {"fill": "tozeroy", "fillcolor": colour("wash"), "yaxis": "y2"}
        traces.insert(
            0, line("muted", f"Signal {shown[0].lower()}{shown[1:]}, right axis", omega, spectrum, 1, **shade)
        )
        more = {
            "yaxis2": axis(
                shown,
                side="right",
                overlaying="y",
                showgrid=False,
                zeroline=False,
                range=[peak * end for end in reach],
                tickvals=[step * at for at in range(6)],
            )
        }
        reading = "The closer the tuned weights follow the optimal ones, the higher the ARE."
    x = frequency_axis(iq=omega[0] < 0)
    return figure("Weight at each frequency", reading, traces, x, y, **more)


def rates_figure(rates: Fields, design: Fields, role: str = "banded") -> Figure:
    """The rate functions against the margin z, on which the table's T̄₀ and T̄₁ lie."""
    z, exponent, limits = rates["z"], design["exponent"], [design["limit0"], design["limit1"]]
    labels = [f"{name} = {fmt.significant(at, 2)}" for name, at in zip(("T̄₀", "T̄₁"), limits, strict=True)]
    # With a strong signal, T̄₁ lies so far out that showing it would crush the rest against the threshold.
    right = min(max(z), -_WIDEST_MARGIN * limits[0]) if limits[0] < 0 else max(z)
    if limits[1] > right:
        far = dots("ink", "Label of T̄₁", [right], [0], mode="text", text=[f"{labels.pop()} →"])
        marks = [far | {"textposition": "top left"}]
    else:
        marks = []
    named = {
        "mode": "markers+text",
        "text": labels,
        "textposition": ["top right", "top center"][: len(labels)],
    }
    crossing = {"mode": "markers+text", "text": ["   E₀ = E₁"], "textposition": "middle right"}
    traces = [
        line("muted", "I₀, noise alone", z, rates["idle"], legendgroup="i0"),
        line(role, "I₁, with the signal", z, rates["active"], legendgroup="i1"),
        dots(role, "E₀ = E₁", [0], [exponent]) | crossing,
        dots("ink", "Limits", limits[: len(labels)], [0] * len(labels), 7) | named,
        *marks,
    ]
    reading = "Each curve is zero at its limit. Its height at the threshold, z = 0, is the exponent."
    x = axis("Margin z over the threshold", range=[min(z), right])
    y = axis("Rate (nats a sample)", range=[0, 2.2 * exponent])
    return figure("Rate functions", reading, traces, x, y, shapes=[rule(x=0, text="threshold")])
