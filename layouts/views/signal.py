"""Your signal: what about my data?"""

import json

import numpy as np
from dash import html
from numpy.typing import NDArray

from detection_core import ReadError, Signal
from detection_core.reading import Options, Reading

from .. import formatting as fmt
from ..plotting import Figure, Trace, axis, dots, figure, line
from ..widgets import attrs, box, button, card, control, file_button, lane, note, plot, slot

_AXES = {"series": "time", "autocorrelation": "lag", "spectrum": "frequency"}
Reals = NDArray[np.float64]
Samples = NDArray[np.float64 | np.complex128]

_MEGABYTES = Options.MAX_BYTES >> 20
UPLOAD_LIMIT = {
    "bytes": Options.MAX_BYTES,
    "message": f"The file is larger than {_MEGABYTES} MB, which is the limit. Use a shorter part of it.",
}
_EXAMPLES = {
    "series": ("Yearly sunspot numbers", "1700–2008. Public domain: NOAA National Geophysical Data Center."),
    "autocorrelation": ("A damped oscillation", "An autocorrelation: 0.9ᵏ cos(0.6 k), at lags 0 to 24."),
    "spectrum": ("Two peaks over a floor", "A made-up one-sided spectrum, in dB against cycles/sample."),
}
LAGS_SHOWN, _MOST_POINTS = 101, 2000
_PARTS = ("Real part", "Imaginary part")
_DATA_AXES = {
    "path": ("A sample path", "Sample number", "Value (unit variance)"),
    "series": ("The recording", "Sample number", "Value (the file’s unit)"),
    "autocorrelation": ("The sequence as read", "Lag (samples)", "Value (the file’s unit)"),
    "spectrum": ("The table as read", "Frequency (the file’s unit)", "Power (the file’s unit)"),
}


def _roles(reading: Reading, kind: str) -> dict[int, str]:
    """What each column that was used was taken for, by its position."""
    chosen, axis = reading.preview.chosen, reading.preview.axis
    roles = {at: "data" if at == chosen[0] else "" for at in chosen}
    if len(chosen) == 2 and reading.y.dtype.kind == "c":
        roles = dict(zip(chosen, ("I", "Q"), strict=True))
    return roles if axis is None else roles | {axis: _AXES[kind]}


def file_rows(reading: Reading, kind: str) -> list[html.Div | html.P]:
    """The table, in which a file's own words are only ever text."""
    preview, roles = reading.preview, _roles(reading, kind)
    width = len(preview.headings)
    classes = ["chosen" if at in preview.chosen else "" if at in roles else "unused" for at in range(width)]
    headings = [
        html.Th([html.Span(roles.get(at, "not used"), className="role"), name], scope="col", className=style)
        for at, (name, style) in enumerate(zip(preview.headings, classes, strict=True))
    ]
    body, following = [], 0
    for row in preview.rows:
        if 0 < following < row.line:
            gap = [html.Th("⋮", scope="row"), *(html.Td(className=each) for each in classes)]
            body.append(html.Tr(gap, className="elided", **attrs(aria_hidden="true")))
        # The headings lie between the titles and the data, and are already shown.
        following = row.line and row.line + (2 if row.skipped else 1)
        cells = [html.Td(cell, className=style) for cell, style in zip(row.cells, classes, strict=False)]
        if row.skipped:
            why = html.Span(f"Skipped: {row.skipped}", className="why")
            cells = [html.Td(box("", html.Span(row.cells[0][:120], className="words"), why), colSpan=width)]
        number = html.Th(f"{row.line:,}" if row.line else "–", scope="row")
        body.append(html.Tr([number, *cells], className="skipped" if row.skipped else ""))
    head = html.Thead(html.Tr([html.Th(preview.place, scope="col"), *headings]))
    table = html.Table([head, html.Tbody(body)], className="file-rows")
    return [
        note("The first and last rows, and any that were left out."),
        box("scroller", table, tabIndex=0, role="group", aria_label="The file’s rows"),
    ]


def _example(kind: str) -> html.Div:
    (title, credit), name = _EXAMPLES[kind], "sunspots.csv" if kind == "series" else f"{kind}.csv"
    label = f"the example: {title}"
    load = button("Load", do="loadExample", data_name=name, data_kind=kind, aria_label=f"Load {label}")
    target = attrs(href=f"assets/examples/{name}", download=name, aria_label=f"Download {label}")
    link = html.A("Download", className="button quiet", **target)
    return box("example", box("", html.Strong(title), note(credit)), load, link)


def layout() -> list[html.Div]:
    source = card(
        "Bring your own data",
        box(
            "toolbar",
            control("kind"),
            button("Read the last file as this", do="readAgain", data_again="", hidden=True),
            control("detrend", when="kind=series"),
            control("order", when="kind=series"),
            *(
                control(name, when="kind=spectrum", menu=name != "sample_rate")
                for name in ("power_scale", "unit", "sample_rate")
            ),
        ),
        box(
            "drop",
            file_button("Choose a file", "upload", class_name="primary"),
            html.Textarea(
                rows=2,
                placeholder="or drop one here, or paste values",
                **attrs(aria_label="Pasted values", data_paste=""),
            ),
            button("Read pasted values", do="readPasted"),
        ),
        note(
            "CSV, TSV, text, Excel, npy, npz, mat, WAV or FLAC, "
            f"up to {_MEGABYTES} MB and {Options.MAX_SAMPLES:,} samples. The server keeps nothing. "
            "Your data gives the signal’s shape; the slider gives the SNR."
        ),
        box("banner error", role="alert", data_banner="upload"),
        slot("upload-question", live=True),
    )
    return [
        box("pair wide-first", source, card("Or try an example", *map(_example, _EXAMPLES))),
        box(
            "stack",
            box(
                "pair",
                card("What was read", slot("upload-report", live=True)),
                card("The file’s rows", slot("upload-rows")),
            ),
            plot("data"),
            box("pair tall", plot("fitted-spectrum"), plot("fitted-autocorrelation")),
            when="loaded=true",
        ),
        lane(
            "signal",
            slot("signal-sentence", "sentence", live=True),
            box("pair tall", plot("spectrum"), plot("autocorrelation")),
            plot("path"),
            when="loaded=false",
        ),
    ]


def _lag_one(signal: Signal) -> str:
    value = complex(signal.autocorrelation(1))
    text = f"{round(value.real, 2) + 0.0:.2f}"
    if signal.iq:
        text += f" {'-' if round(value.imag, 2) < 0 else '+'} {abs(value.imag):.2f}j"
    return fmt.minus(text)


def sentence(label: str, signal: Signal) -> html.P:
    words = f"The present signal ({label}) has a lag-1 correlation of "
    return html.P([words, html.Strong(_lag_one(signal)), ". Every view uses it."])


def _envelope(x: Reals, y: Reals) -> tuple[Reals, Reals]:
    """At most about 2,000 points that keep the extremes and the gaps of a long series."""
    if y.size <= _MOST_POINTS:
        return x, y
    size = -(-2 * y.size // _MOST_POINTS)
    blocks = np.r_[y, np.full(-y.size % size, np.nan)].reshape(-1, size)
    ends = np.nan_to_num([blocks, -blocks], nan=np.inf).argmin(axis=2)
    picks = np.unique(ends + size * np.arange(len(blocks)))
    return x[picks], y[picks]


def samples_figure(kind: str, x: Reals, y: Samples) -> Figure:
    """A file's data as it was read, or a "path" that was drawn at random."""
    title, x_title, y_title = _DATA_AXES[kind]
    hint = "One random draw of the signal alone." if kind == "path" else "The values as the file has them."
    hint = "Breaks in the line are missing values." if np.isnan(y).any() else hint
    traces = [line("ink", "Data", *_envelope(x, y.real), 1, showlegend=False)]
    if np.iscomplexobj(y):
        parts = zip(
            ("yours", "ink"), _PARTS if kind == "autocorrelation" else "IQ", (y.real, y.imag), strict=True
        )
        traces = [
            line(role, name, *_envelope(x, part), 1, dash="solid", showlegend=True)
            for role, name, part in parts
        ]
    hint = hint if y.size <= _MOST_POINTS else "Thinned to the highs and lows of short stretches."
    return figure(title, hint, traces, axis(x_title), axis(y_title))


def _decibels(power: Reals) -> Reals:
    return 10 * np.log10(np.where(power > 1e-30, power, np.nan))


def spectrum_figure(omega: Reals, power: Reals, measured: tuple[Reals, Reals] | None = None) -> Figure:
    model = _decibels(power)
    traces = [line("yours", "Model", omega / (2 * np.pi), model, dash="solid", showlegend=bool(measured))]
    if measured:
        points = _envelope(measured[0] / (2 * np.pi), _decibels(measured[1]))
        traces.insert(0, line("muted", "Measured", *points, 1))
    top, bottom = np.nanmax(model), np.nanmin(model)
    x = axis("Frequency (cycles/sample)", range=[-0.5 if omega[0] < 0 else 0, 0.5])
    y = axis("Spectrum f (dB)", range=[max(bottom, top - 80) - 6, top + 4])
    hint = "0 dB is a white signal’s level. Where there is no line, there is no power."
    return figure("Spectrum", hint, traces, x, y)


def autocorrelation_figure(model: Samples, measured: Samples | None = None) -> Figure:
    lags, traces, iq = np.arange(model.size), list[Trace](), np.iscomplexobj(model)
    if measured is not None:
        shown = measured[: lags.size]
        traces.append(dots("muted", "Measured", lags, shown.real, 7 - iq, showlegend=True, hoverinfo="all"))
        if iq:
            traces.append(
                dots("muted", "Measured, imaginary", lags, shown.imag, 4, "circle-open", hoverinfo="all")
            )
    name = _PARTS[0] if iq else "Model"
    traces.append(line("yours", name, lags, model.real, dash="solid", showlegend=iq or measured is not None))
    if iq:
        traces.append(line("ink", _PARTS[1], lags, model.imag, 1.5, dash="dash", showlegend=True))
    hint = "How alike two samples are, by their distance."
    return figure("Autocorrelation", hint, traces, axis("Lag (samples)"), axis("Correlation", zeroline=True))


def _answer(label: str, option: str, value: str | float | None) -> html.Button:
    return button(label, do="answer", data_option=option, data_value=json.dumps(value))


def question(error: ReadError, name: str) -> html.Div:
    """The ways to settle an ambiguous file. Headings and units keep their own case."""
    answers = [*((error.option or "", *each) for each in error.choices), *error.others]
    buttons = [
        _answer(meaning if value == meaning or option == "unit" else fmt.capital(meaning), option, value)
        for option, value, meaning in answers
    ]
    return box("question", html.P([html.Strong(name), f": {error.reason}"]), box("row", *buttons))


def _changes(reading: Reading, options: Options) -> list[html.Button]:
    """A way back from each answer that has been given."""
    asked = {"column": "column", "sheet": "sheet", "decimal": "decimal mark", "blank_rows": "empty rows"}
    changes = [
        _answer(f"Change the {words}", each, None)
        for each, words in asked.items()
        if vars(options)[each] is not None
    ]
    if reading.suspects:
        other = "keep" if options.suspects == "drop" else "drop"
        changes.append(_answer(f"{other.title()} the suspect values", "suspects", other))
    if reading.two_sided:
        label = "Average the sides, as real" if reading.signal.iq else "Take it as I/Q"
        changes.append(_answer(label, "iq", not reading.signal.iq))
    elif options.iq:
        changes.append(_answer("Choose one column instead", "iq", None))
    if reading.time_skips:
        label = "Keep the skips as gaps" if options.consecutive else "Take the rows as consecutive"
        changes.append(_answer(label, "consecutive", not options.consecutive))
    return changes


def report(reading: Reading, options: Options, name: str) -> list[html.Dl | html.Div | html.P]:
    facts = {
        "Source": f"{name}, {reading.column}",
        "Values": f"{np.count_nonzero(~np.isnan(reading.y)):,}" + (", I/Q" if reading.signal.iq else ""),
        "Model": fmt.capital(reading.model),
        "Lag-1 correlation": _lag_one(reading.signal),
    }
    compare = button("Compare detectors on it", "primary", to={"view": "compare"})
    return [
        html.Dl([part for term, value in facts.items() for part in (html.Dt(term), html.Dd(value))]),
        *(note(text, "warning") for text in reading.warnings),
        note(" ".join(reading.notes)),
        box("row", compare, button("Use as the noise", do="useAsNoise"), *_changes(reading, options)),
    ]
