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


def rates_figure(rates: Fields, design: Fields) -> Figure:
    """On a log scale of the statistic, the threshold lies well between the two limits at any SNR."""
    exponent, level = design["exponent"], rates["level"]
    x = [1 + z / level for z in rates["z"]]
    limits = [1 + design[name] / level for name in ("limit0", "limit1")]
    traces = [
        line("muted", "I₀, noise alone", x, rates["idle"], legendgroup="i0"),
        line("banded", "I₁, with the signal", x, rates["active"], legendgroup="i1"),
        dots(
            "banded",
            "E₀ = E₁",
            [1],
            [exponent],
            mode="markers+text",
            text=["   E₀ = E₁"],
            textposition="middle right",
        ),
        dots(
            "ink",
            "Limits",
            limits,
            [0, 0],
            7,
            mode="markers+text",
            text=["T̄₀", "T̄₁"],
            textposition="top center",
        ),
    ]
    reading = "Each curve is zero at its limit. Its height at the threshold is the exponent."
    across = axis("Statistic over its threshold (ratio)", min(x) > 0 and max(x) > 2 * min(x))
    y = axis("Rate (nats a sample)", range=[0, 2.2 * exponent])
    return figure(
        "Rate functions", reading, traces, across, y, shapes=[rule(x=1, text="threshold", end=False)]
    )
