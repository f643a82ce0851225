"""The Design view's map: the ARE as labelled contours, or the smallest bandwidth as cells."""

from collections.abc import Sequence

import numpy as np
from dash import html
from numpy.typing import NDArray

from ...plotting import Figure, Trace, axis, colour, dots, figure
from ...results import Scenario, Sweep
from ...widgets import box, control, lane, plot, slot
from .. import worst_case

Grid = NDArray[np.float64]
# The sliders' place: a column, and an SNR in dB.
Mark = tuple[str, float]

# Sequential, ordered by lightness, and the same in both themes (ColorBrewer's YlGnBu).
_SHADES = ("#ffffd9", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494")
# Most of the tuned detector's map lies close to 1. The robust one's seldom does, and is 0 beyond the wall.
_CONTOURS = {"banded": (0.5, 0.8, 0.9, 0.99, 0.999, 0.9999), "robust": (0.01, 0.1, 0.3, 0.5, 0.7, 0.9)}
_MOST_TICKS = 9
_BAR = {"thickness": 14, "outlinewidth": 0, "xpad": 8}


def layout() -> html.Div:
    controls = control("map"), control("goal", "map-", when="map=m")
    return lane("map", box("toolbar", *controls, slot("map-progress")), plot("map", "large"), when="task=map")


def map_title(scenario: Scenario, by_are: bool, given: float | None) -> str:
    """`given` is the m or the target ARE, unless the columns run over that."""
    detector = f"the {worst_case.name(scenario.lead)} detector"
    if by_are:
        return scenario.titled(f"ARE of {detector}") + ("" if given is None else f" with m = {given}")
    return f"Smallest m at which {detector} reaches " + (
        "each ARE" if given is None else f"an ARE of {given:g}"
    )


def _rows(values: Grid) -> list[list[float | None]]:
    return [[None if np.isnan(value) else value for value in row] for row in values.tolist()]


def _bands(are: Grid, contours: Sequence[float]) -> Grid:
    """The ARE on a scale where contour k lies at k, and which is logarithmic in 1 − ARE between them."""
    knots = -np.log1p(-np.array([0, *contours, 0.99999]))
    return np.interp(-np.log1p(-np.minimum(are, 0.99999)), knots, np.arange(knots.size))


def _label(
    columns: Sequence[str], snrs: Sequence[float], bands: Grid, level: int, text: str, mark: Mark
) -> list[Trace]:
    """A label where the contour crosses a column, clear of the mark. Higher ones prefer later columns."""
    rows, places = np.nonzero((bands[:-1] - level) * (bands[1:] - level) < 0)
    inside = (rows > 0) & (rows < len(snrs) - 2) & (places > 0) & (places < len(columns) - 1)
    near = np.abs(np.array(snrs)[rows] - mark[1]) < 0.08 * (snrs[-1] - snrs[0])
    inside &= ~near | (np.abs(places - columns.index(mark[0])) > 1)
    if not inside.any():
        return []
    wanted = (len(columns) - 1) * (0.52 + 0.055 * level)
    at = int(np.argmin(np.where(inside, np.abs(places - wanted) - 1e-3 * rows, np.inf)))
    row, place = rows[at], places[at]
    share = (level - bands[row, place]) / (bands[row + 1, place] - bands[row, place])
    y = float(snrs[row] + share * (snrs[row + 1] - snrs[row]))
    halo = ", ".join(f"{across}px {down}px 1px #ffffff" for across in (-1, 0, 1) for down in (-1, 0, 1))
    font = {"color": "#18212e", "weight": 700, "shadow": halo}
    name = f"Label of the contour at {text}"
    return [dots("ink", name, [columns[place]], [y], mode="text", text=[text], textfont=font)]


def _contours(cells: Trace, are: Grid, contours: Sequence[float], where: str, mark: Mark) -> list[Trace]:
    bands, top = _bands(are, contours), len(contours) + 1
    ticks = {"tickvals": list(range(1, top)), "ticktext": [f"{each:g}" for each in contours]}
    filled = {
        "type": "contour",
        "name": "Contours",
        "x": cells["x"],
        "y": cells["y"],
        "z": _rows(bands.round(4)),
        "contours": {"start": 1, "end": top - 1, "size": 1},
        "colorscale": [[at / (top - 1), shade] for at, shade in enumerate(_SHADES[::-1])],
        "line": {"color": "#18212e", "width": 0.75, "smoothing": 0.6},
        "colorbar": _BAR | ticks | {"title": {"text": "ARE"}},
        "connectgaps": False,
        "hoverinfo": "skip",
    }
    # The cells are not seen. They answer the pointer, and hold the values for the CSV.
    unseen = {
        "name": "ARE",
        "opacity": 0,
        "showscale": False,
        "hovertemplate": f"{where}<br>ARE %{{z:.5f}}<extra></extra>",
    }
    labels = [
        trace
        for level, value in enumerate(contours, 1)
        for trace in _label(cells["x"], cells["y"], bands, level, f"{value:g}", mark)
    ]
    return [cells | unseen, filled, *labels]


def _bandwidths(cells: Trace, widest: int, where: str) -> Trace:
    edge = (widest + 0.5) / (widest + 1)
    scale = [[edge * at / (len(_SHADES) - 1), shade] for at, shade in enumerate(_SHADES)]
    ticks = {
        "tickvals": [*range(0, widest, 4), widest + 1],
        "ticktext": [*map(str, range(0, widest, 4)), "none"],
    }
    return cells | {
        "name": f"Smallest m ({widest + 1} means none up to {widest})",
        "xgap": 1,
        "ygap": 1,
        "zmin": 0,
        "zmax": widest + 1,
        "colorscale": [*scale, [edge, colour("guide")], [1, colour("guide")]],
        "colorbar": _BAR | ticks | {"title": {"text": "m"}},
        "text": [
            ["" if m is None else "none" if m > widest else f"{m:.0f}" for m in row] for row in cells["z"]
        ],
        "hovertemplate": f"{where}<br>smallest m: %{{text}}<extra></extra>",
    }


def map_figure(
    across: Sweep,
    snr: Sweep,
    columns: Sequence[Sequence[float | None]],
    title: str,
    widest: int | None,
    role: str,
) -> Figure:
    """`columns` are those computed so far. With `widest`, they hold bandwidths, and widest + 1 for none."""
    values = np.full((len(snr.values), len(across.values)), np.nan)
    values[:, : len(columns)] = np.array(columns, dtype=float).T
    names, where = [f"{x:g}" for x in across.values], f"{across.setting} = %{{x}}, %{{y}} dB"
    cells = {"type": "heatmap", "x": names, "y": list(snr.values), "z": _rows(values), "hoverongaps": False}
    mark = f"{min(across.values, key=lambda x: abs(x - across.current)):g}", snr.current
    if widest is None:
        traces, rim = _contours(cells, values, _CONTOURS[role], where, mark), 0.0
        reading = "Paler is closer to optimal."
    else:
        traces, rim = [_bandwidths(cells, widest, where)], 0.5
        reading = f"Dark needs more neighbours; grey needs more than {widest}."
    traces.append(dots("ink", "Nearest cell to the sliders", [mark[0]], [mark[1]], 12))
    x = axis(across.title, type="category", showgrid=False, tickangle=0, range=[-rim, len(names) - 1 + rim])
    x["dtick"] = -(-len(names) // _MOST_TICKS)  # Plotly would let the labels run into each other.
    margin = rim * (snr.values[1] - snr.values[0])
    y = axis(snr.title, showgrid=False, range=[snr.values[0] - margin, snr.values[-1] + margin])
    reading += " Columns are not to scale. Click to move the sliders."
    return figure(title, reading, traces, x, y, click={"x": across.setting, "y": snr.setting})
