"""The Design view's figures."""

from collections.abc import Sequence
from typing import Any

from .. import formatting as fmt
from ..plotting import Figure, Values, axis, colour, dots, figure, frequency_axis, line, round_step, rule
from ..results import Fields

_BANDWIDTH_AXIS = "Bandwidth m (samples)"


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
        reading = "The closer the banded weights follow the optimal ones, the higher the ARE."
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


def _stepped(role: str, name: str, x: Values, y: Values) -> dict[str, Any]:
    return line(role, name, x, y, mode="lines+markers", marker={"size": 6, "color": colour(role)})


def bandwidth_figure(ares: Sequence[float], simple: float, goal: float, m: int) -> Figure:
    widths = list(range(len(ares)))
    traces = [
        line("simple", "Simple", widths, [simple] * len(widths)),
        _stepped("banded", "Banded, tuned", widths, ares),
        dots("banded", "Current bandwidth", [m], [ares[m]], 13),
    ]
    shapes = [rule(y=goal, text=f"target {fmt.plain(goal)}")]
    span = max(1 - min(simple, goal), 1e-3)
    x, y = axis(_BANDWIDTH_AXIS, dtick=2), axis("ARE (ratio)", range=[1 - 1.08 * span, 1 + 0.05 * span])
    reading = "What more neighbours buy. Click to choose m."
    return figure(
        "Efficiency against bandwidth",
        reading,
        traces,
        x,
        y,
        click={"x": "m"},
        shapes=shapes,
        hovermode="x unified",
    )


def bits_figure(lengths: Sequence[int], ares: Sequence[float], tuned: float, bits: int) -> Figure:
    traces = [
        line("banded", "Tuned, unrounded", lengths, [tuned] * len(lengths)),
        _stepped("muted", "Rounded", lengths, ares),
        dots("muted", "Current length", [bits], [ares[list(lengths).index(bits)]], 13),
    ]
    x, y = axis("Word length (bits)", dtick=2), axis("ARE (ratio)", range=[0, 1.04])
    reading = "The ARE left after rounding. Click to choose a length."
    return figure(
        "Efficiency against word length", reading, traces, x, y, click={"x": "bits"}, hovermode="x unified"
    )
