"""The spectrogram and the statistics, on one time axis. assets/timeline.js zooms them together."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detection_core import recordings as rec

from ...controls.detect import SCAN_DETECTORS
from ...plotting import Figure, Trace, axis, colour, figure, line, round_step
from .results import Detections, Overview, Search, Stretch
from .words import frequency_unit, hertz

SPECTROGRAM, STATISTIC = "Spectrogram", "Statistic and events"
COLUMNS, BINS, POINTS = 720, 128, 900
_MOST_ANNOTATIONS, _MOST_LABELS = 300, 16
# In letters: a label, and the width of the narrowest plot that shows labels.
_LONGEST_LABEL, _LETTERS_ACROSS = 18, 90
_SHADES = [[0, colour("sunken")], [0.12, colour("tint")], [0.45, colour("band")], [1, colour("ink")]]
_KEY = {"thickness": 8, "outlinewidth": 0, "x": 1, "xpad": 12, "ypad": 0, "ticksuffix": " dB", "nticks": 4}
_BESIDE = {"x": 1, "xref": "paper", "yref": "paper", "xshift": 4, "yanchor": "middle"}

Reals = NDArray[np.float64]
Points = list[float | None]


def _on_time_axis(made: Figure, overview: Overview, shown: Stretch, is_marked: bool = True) -> Figure:
    made["layout"]["xaxis"] |= {"range": [overview.time(end) for end in shown], "exponentformat": "none"}
    proposed = {"noise": overview.noise, "signal": overview.signal}
    marks = {kind: each and [overview.time(end) for end in each] for kind, each in proposed.items()}
    whole = {"end": overview.time(overview.samples), "tick": overview.time(1), "unit": overview.unit}
    return made | {"timeline": whole | {"proposed": marks, "isMarked": is_marked}}


def _literal(text: str) -> str:
    """A user's text, with nothing left that Plotly, MathJax or our own colours would read."""
    return "".join(f"&#{ord(letter)};" if letter in "<>&$(%\\" else letter for letter in text)


class _Box(NamedTuple):
    start: int
    stop: int
    low: float
    high: float
    label: str


def _boxes(x: rec.Recording, size: float, shown: Stretch, band: Sequence[float]) -> list[_Box]:
    """The annotations on show. Neighbours that say the same are joined while they are too narrow to tell."""
    boxes: list[_Box] = []
    for each in x.annotations:
        if each.stop < shown[0] or each.start > shown[1]:
            continue
        tuned = [c.centre for c in x.captures if c.start <= each.start and c.centre is not None]
        low, high = (
            default if edge is None or not x.sample_rate else (edge - (tuned[-1] if tuned else 0)) / size
            for edge, default in zip((each.low, each.high), band, strict=True)
        )
        new = _Box(each.start, each.stop, low, high, each.label.strip()[:200])
        is_narrow = 50 * (new.stop - new.start) < shown[1] - shown[0]
        if is_narrow and boxes and boxes[-1].stop == new.start and boxes[-1][2:] == new[2:]:
            boxes[-1] = boxes[-1]._replace(stop=new.stop)
        else:
            boxes.append(new)
    return boxes


def _outlines(overview: Overview, boxes: Iterable[tuple[int, int, float, float]]) -> tuple[Points, Points]:
    """One line that goes round each box of a start, a stop, a bottom and a top."""
    x: Points = []
    y: Points = []
    for start, stop, low, high in boxes:
        x += *map(overview.time, (start, stop, stop, start, start)), None
        y += low, low, high, high, low, None
    return x, y


def _annotations(boxes: Sequence[_Box], overview: Overview) -> Trace:
    x, y = _outlines(overview, (each[:4] for each in boxes))
    words = [_literal(" ".join(b.label.split()) or "No label") for b in boxes for _ in range(6)]
    return line("yours", "The file’s annotations", x, y, 1.25, "solid", hovertext=words, hoverinfo="text")


def _short(label: str) -> str:
    text = label.splitlines()[0].partition(", ")[0]
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1].rstrip() + "…"


def _label(role: str, text: str, **where: object) -> object:
    look = {"xanchor": "left", "showarrow": False, "font": {"color": colour(role)}}
    return {"text": text, "name": role} | look | where


def _labels(boxes: Sequence[_Box], overview: Overview, shown: Stretch, band: Sequence[float]) -> list[object]:
    """Names under as many boxes as leave each other room, the longest first. All tell theirs on hover."""
    labels: list[object] = []
    taken: list[tuple[float, float, float]] = []
    span, height = shown[1] - shown[0], band[1] - band[0]
    named = [each for each in boxes if each.label and each.low < band[1] and each.high > band[0]]
    for each in sorted(named, key=lambda each: each.start - each.stop):
        text, y = _short(each.label), max(each.low, band[0])
        width = span * (len(text) + 1) / _LETTERS_ACROSS
        left = min(max(each.start, shown[0]), shown[1] - width)
        is_low = y < band[0] + height / 10
        row = y + height / 20 if is_low else y - height / 20
        if any(a < left + width and left < b and abs(row - at) < height / 12 for a, b, at in taken):
            continue
        taken.append((left, left + width, row))
        where = {"x": overview.time(left), "y": y, "yanchor": "bottom" if is_low else "top"}
        labels.append(_label("yours", _literal(text), bgcolor=colour("surface"), **where))
    return labels[:_MOST_LABELS]


def spectrogram_figure(
    x: rec.Recording,
    overview: Overview,
    shown: Stretch,
    picture: rec.Spectrogram,
    rows: slice,
    *,
    is_marked: bool,
    is_annotated: bool,
) -> Figure:
    """assets/boxes.js adds the bursts. `is_marked` tells that the noise and signal marks lie over it."""
    size, unit = frequency_unit(overview)
    top = (overview.rate or 1) / 2 / size
    whole, frequencies = [-top if x.iq else 0, top], picture.frequencies[rows] / size
    power = np.round(picture.power_db[rows].astype(float), 1)
    heat = {
        "type": "heatmap",
        "name": "Power (dB)",
        "x": picture.times.tolist(),
        "y": frequencies.tolist(),
        "z": np.where(np.isnan(power), None, power).tolist(),  # type: ignore[call-overload]
        "zmin": picture.range_db[0],
        "zmax": picture.range_db[1],
        "colorscale": _SHADES,
        "zsmooth": "fast",
        "colorbar": _KEY,
        "hovertemplate": f"%{{x:.6~g}} {overview.unit}, %{{y:.5~g}} {unit}: %{{z:.1f}} dB<extra></extra>",
    }
    boxes = _boxes(x, size, shown, whole) if is_annotated else []
    reading = "Drag the marks to move them" if is_marked else "Click a box to choose it"
    reading += ", or drag the picture to zoom."
    reading += f" 0 is {hertz(x.centre)}." if x.centre else ""
    if len(boxes) > _MOST_ANNOTATIONS:
        reading += f" Of {len(boxes):,} annotations here, the first {_MOST_ANNOTATIONS} are drawn."
    boxes = boxes[:_MOST_ANNOTATIONS]
    band = whole if rows == slice(None) else [frequencies[0], frequencies[-1]]
    made = figure(
        SPECTROGRAM,
        reading,
        [heat, *([_annotations(boxes, overview)] if boxes else [])],
        axis(f"Time ({overview.unit})", showgrid=False),
        axis(f"Frequency ({unit})", range=whole, showgrid=False, nticks=6),
        annotations=_labels(boxes, overview, shown, band),
    )
    return _on_time_axis(made, overview, shown, is_marked)


def _bands(
    starts: ArrayLike, stops: ArrayLike, overview: Overview, shown: Stretch, span: Sequence[float]
) -> tuple[Points, Points]:
    """Rectangles over the stretches on show, joined where no pixel would lie between them."""
    first, last = np.asarray(starts, np.int64), np.asarray(stops, np.int64)
    seen = (last > shown[0]) & (first < shown[1])
    first, last = first[seen], last[seen]
    apart = first[1:] - last[:-1] > (shown[1] - shown[0]) / POINTS
    ends = np.c_[np.r_[first[:1], first[1:][apart]], np.r_[last[:-1][apart], last[-1:]]].tolist()
    return _outlines(overview, ((start, stop, span[0], span[1]) for start, stop in ends))


def _envelope(trace: rec.Trace) -> tuple[Reals, Reals]:
    """A closed outline from the least values to the greatest, for each run without a gap."""
    runs = np.flatnonzero(np.diff(~np.isnan(trace.high), prepend=False, append=False)).reshape(-1, 2)
    x = [np.r_[trace.times[a:b], trace.times[a:b][::-1], np.nan] for a, b in runs]
    y = [np.r_[trace.high[a:b], trace.low[a:b][::-1], np.nan] for a, b in runs]
    return np.concatenate([[], *x]), np.concatenate([[], *y])


def _scale(role: str, trace: rec.Trace) -> tuple[dict[str, object], list[float]]:
    """A row's axis, which always shows the threshold, and the values at its two ends."""
    values = np.r_[trace.low, trace.high, 1]
    if role == "ratio":
        # A strong burst runs off the row, which leaves room to see a weak one cross the threshold.
        low, high = max(np.nanmin(values), -2), min(np.nanmax(values), 4)
        span = [float(low - 0.05 * (high - low) - 0.1), float(high + 0.1 * (high - low) + 0.1)]
        step = round_step((span[1] - span[0]) / 3)
        rounds = [step * k for k in range(-3, 4) if low <= step * k <= high]
        ticks = [1, *(at for at in rounds if abs(at - 1) > (span[1] - span[0]) / 4)]
        return {"type": "linear", "range": span, "tickvals": ticks}, span
    logs = np.log10(values[values > 0])
    low, high = max(float(logs.min()), -1.3), float(logs.max())
    reach = math.floor(high)
    low, high = low - 0.05 * (high - low) - 0.03, high + 0.1 * (high - low) + 0.03
    # Besides the threshold, there is room for one round value.
    rounds = [each for each in (0.1, 0.2, 0.5, 2, 5, 10.0**reach) if low < math.log10(each) < high]
    far = max(rounds, key=lambda each: abs(math.log10(each)) + 1e-6 * (each > 1), default=1)
    ticks = [1, far] if abs(math.log10(far)) > (high - low) / 4 else [1]
    words = [f"{tick:g}" if tick < 1e4 else f"10<sup>{math.log10(tick):.0f}</sup>" for tick in ticks]
    return {"type": "log", "range": [low, high], "tickvals": ticks, "ticktext": words}, [10**low, 10**high]


def statistic_figure(
    search: Search, findings: Mapping[str, Detections], traces: Mapping[str, rec.Trace], shown: Stretch
) -> Figure:
    """A row for each detector. `traces` hold the statistics over their thresholds."""
    overview, data, axes = search.fits.overview, list[Trace](), dict[str, dict[str, object]]()
    is_thinned = -(-shown[1] // search.n) - shown[0] // search.n > POINTS
    ends, height = [0, overview.time(overview.samples)], 0.94 / len(findings)
    area: Trace = {"fill": "toself", "showlegend": False, "hoverinfo": "skip"}
    names: list[object] = []
    # The middle row has the first axis, and so the title.
    numbers = ["2", "", "3"] if len(findings) == 3 else ["", "2"]
    for row, (role, number) in enumerate(zip(findings, numbers, strict=False)):
        trace, events, name = traces[role], findings[role].events, search.name(role)
        scale, span = _scale(role, trace)
        domain = [1 - (row + 1) * height + 0.035, 1 - row * height]
        axes[f"yaxis{number}"] = scale | {"domain": domain, "fixedrange": True, "showgrid": False}
        bands = _bands(events.start, events.stop, overview, shown, span)
        tinted = area | {"fillcolor": colour(role)}
        drawn = [line(role, f"{name}: events", *bands, 1, "solid", opacity=0.16, **tinted)]
        if is_thinned:
            drawn.append(line(role, f"{name}: range", *_envelope(trace), 0.1, "solid", opacity=0.4, **tinted))
        hover = f"%{{x:.6~g}} {overview.unit}: %{{y:.3~g}} × the threshold<extra></extra>"
        drawn.append(
            line(role, name, trace.times, trace.high, 1, "solid", showlegend=False, hovertemplate=hover)
        )
        drawn.append(line(role, f"{name}: threshold", ends, [1, 1], 1.5, meta=name, hoverinfo="skip"))
        names.append(_label(role, SCAN_DETECTORS[role], y=sum(domain) / 2, **_BESIDE))
        data += [each | {"yaxis": f"y{number}"} for each in drawn]
    if quiet := search.fits.quiet:
        bands = _bands([a for a, _ in quiet], [b for _, b in quiet], overview, shown, (0, 1))
        strip: Trace = area | {"fillcolor": colour("guide"), "yaxis": "y4"}
        data.append(line("muted", "Quiet noise", *bands, 0.1, "solid", **strip))
        names.append(_label("muted", "Quiet", y=0.0125, **_BESIDE))
    axes["yaxis4"] = {"domain": [0, 0.025], "range": [0, 1], "visible": False, "fixedrange": True}
    reading = "Over its dashed threshold, a detector says “signal”. Shading marks its events."
    made = figure(
        STATISTIC,
        f"{reading} A point shows its highest block." if is_thinned else reading,
        data,
        axis(f"Time ({overview.unit})", anchor="y4"),
        axis("Statistic ÷ threshold"),
        annotations=names,
    )
    for key, each in axes.items():
        made["layout"][key] = made["layout"].get(key, {}) | each
    return _on_time_axis(made, overview, shown)
