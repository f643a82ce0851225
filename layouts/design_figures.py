"""The Design view's figures."""

from collections.abc import Sequence
from typing import Any

from . import formatting as fmt
from .plotting import (
    EXPONENT_AXIS,
    FREQUENCY_AXIS,
    PI_TICKS,
    Figure,
    Values,
    axis,
    colour,
    dots,
    figure,
    line,
    round_step,
    rule,
)
from .results import ByDetector, Fields, Sweep

_BANDWIDTH_AXIS = "Bandwidth m (samples)"
# Sequential, ordered by lightness, and the same in both themes (ColorBrewer's YlGnBu).
_SHADES = ("#ffffd9", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494")


def symbol_figure(
    omega: Values, symbols: Sequence[tuple[str, str, Values]], spectrum: Values | None = None
) -> Figure:
    """`symbols` holds (role, name, g) for each detector."""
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
        traces.insert(0, line("muted", "Signal spectrum f(ω), right axis", omega, spectrum, 1, **shade))
        more = {
            "yaxis2": axis(
                "Spectrum f(ω)",
                side="right",
                overlaying="y",
                showgrid=False,
                zeroline=False,
                range=[peak * end for end in reach],
                tickvals=[step * at for at in range(6)],
            )
        }
        reading = "The closer the banded weights follow the optimal ones, the higher the ARE."
    x = axis(FREQUENCY_AXIS, **PI_TICKS)
    return figure("Weight at each frequency", reading, traces, x, y, **more)


def rates_figure(rates: Fields, design: Fields) -> Figure:
    exponent = design["exponent"]
    traces = [
        line("banded", "I₀, noise alone", rates["z0"], rates["i0"], 1.25, legendgroup="i0"),
        line("banded", "I₁, with the signal", rates["z1"], rates["i1"], legendgroup="i1"),
        dots(
            "banded",
            "E₀ = E₁",
            [0],
            [exponent],
            mode="markers+text",
            text=["  E₀ = E₁"],
            textposition="middle right",
        ),
        dots(
            "muted",
            "Limits",
            [design["limit0"], design["limit1"]],
            [0, 0],
            7,
            mode="markers+text",
            text=["T̄₀", "T̄₁"],
            textposition="top center",
        ),
    ]
    reading = "Each curve is zero at its limit. Its height at the threshold is the exponent."
    x, y = axis("Margin z = (yᵀQy − threshold)/2n"), axis("Rate (nats a sample)", range=[0, 2.5 * exponent])
    return figure("Rate functions", reading, traces, x, y, shapes=[rule(x=0, text="threshold", end=False)])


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


def map_figure(
    across: Sweep, snr: Sweep, columns: Sequence[Sequence[float | None]], title: str, widest: int | None
) -> Figure:
    """`columns` are those computed so far. With `widest`, they hold bandwidths, and widest + 1 for none."""
    padded: list[Sequence[Any]] = [
        *columns,
        *[[None] * len(snr.values)] * (len(across.values) - len(columns)),
    ]
    rows = [list(row) for row in zip(*padded, strict=True)]
    scale: list[Any] = [[at / (len(_SHADES) - 1), shade] for at, shade in enumerate(_SHADES)]
    heat: dict[str, Any] = {
        "type": "heatmap",
        "x": [f"{x:g}" for x in across.values],
        "y": list(snr.values),
        "z": rows,
    }
    heat |= {"xgap": 1, "ygap": 1, "hoverongaps": False, "colorscale": scale, "zmin": 0}
    bar: dict[str, Any] = {"thickness": 14, "outlinewidth": 0, "xpad": 8}
    where = f"{across.setting} = %{{x}}, %{{y}} dB"
    if widest is None:
        heat |= {"name": "ARE", "zmax": 1, "hovertemplate": f"{where}<br>ARE %{{z:.4f}}<extra></extra>"}
        reading = "Dark is close to optimal."
    else:
        edge = (widest + 0.5) / (widest + 1)
        heat |= {
            "name": f"Smallest m ({widest + 1} means none up to {widest})",
            "zmax": widest + 1,
            "colorscale": [
                *([edge * at, shade] for at, shade in scale),
                [edge, colour("guide")],
                [1, colour("guide")],
            ],
            "text": [
                ["" if m is None else "none" if m > widest else f"{m:.0f}" for m in row] for row in rows
            ],
            "hovertemplate": f"{where}<br>smallest m: %{{text}}<extra></extra>",
        }
        bar |= {
            "tickvals": [*range(0, widest, 4), widest + 1],
            "ticktext": [*map(str, range(0, widest, 4)), "none"],
        }
        reading = f"Dark needs more neighbours; grey needs more than {widest}."
    heat["colorbar"] = bar | {"title": {"text": "ARE" if widest is None else "m"}}
    nearest = min(across.values, key=lambda x: abs(x - across.current))
    ring = dots("ink", "Nearest cell to the sliders", [f"{nearest:g}"], [snr.current], 12)
    x = axis(across.title, type="category", showgrid=False, tickangle=0)
    y = axis(snr.title, showgrid=False, range=[snr.values[0] - 1.25, snr.values[-1] + 1.25])
    click = {"x": across.setting, "y": snr.setting}
    return figure(
        title,
        f"{reading} Columns are not to scale. Click to move the sliders.",
        [heat, ring],
        x,
        y,
        click=click,
    )


def mismatch_figures(sweep: Sweep, held: ByDetector) -> tuple[Figure, Figure]:
    x, banded = sweep.values, held["banded"]
    exponents = [
        line("optimal", "Optimal, knowing the truth", x, banded["optimal"]),
        line("banded", "Held E₀", x, banded["e0"], 1.25, legendgroup="e0"),
        line("banded", "Held E₁", x, banded["e1"]),
    ]
    ares = [line(name, f"{name.capitalize()}, held", x, result["are"]) for name, result in held.items()]
    common: dict[str, Any] = {
        "shapes": [rule(x=sweep.current, text="design point", end=False)],
        "hovermode": "x unified",
    }
    return (
        figure(
            "Exponents of the held detector",
            "E₀ cannot change, since noise alone is unchanged. E₁ follows the true signal.",
            exponents,
            axis(sweep.title),
            axis(EXPONENT_AXIS, rangemode="tozero"),
            **common,
        ),
        figure(
            "Efficiency of held detectors",
            "Each is compared with an optimal detector that knows the truth.",
            ares,
            axis(sweep.title),
            axis("ARE (ratio)", range=[0, 1.04]),
            **common,
        ),
    )
