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

Reals = NDArray[np.float64]
Samples = NDArray[np.float64 | np.complex128]

_MEGABYTES = Options.MAX_BYTES >> 20
UPLOAD_LIMIT = {
    "bytes": Options.MAX_BYTES,
    "message": f"The file is larger than {_MEGABYTES} MB, which is the limit. Use a shorter part of it.",
}
EXAMPLES = {
    "sunspots.csv": (
        "series",
        "Yearly sunspot numbers",
        "A recording, 1700 to 2008. Public domain, from NOAA’s National Geophysical Data Center.",
    ),
    "autocorrelation.csv": (
        "autocorrelation",
        "A damped oscillation",
        "An autocorrelation: 0.9ᵏ cos(0.6 k), at lags 0 to 24.",
    ),
    "spectrum.csv": (
        "spectrum",
        "Two peaks over a floor",
        "A made-up one-sided spectrum, in dB against cycles/sample.",
    ),
}
_MOST_POINTS = 2000
_PARTS = ("Real part", "Imaginary part")
DATA_AXES = {
    "series": ("The recording", "Sample number", "Value (the file’s unit)"),
    "autocorrelation": ("The sequence as read", "Lag (samples)", "Value (the file’s unit)"),
    "spectrum": ("The table as read", "Frequency (the file’s unit)", "Power (the file’s unit)"),
}


def _examples() -> html.Div:
    rows = [
        box(
            "example",
            box("", html.Strong(title), note(credit)),
            button(
                "Load",
                do="loadExample",
                data_name=name,
                data_kind=kind,
                aria_label=f"Load the example: {title}",
            ),
            html.A(
                "Download",
                href=f"assets/examples/{name}",
                download=name,
                className="button quiet",
                **attrs(aria_label=f"Download the example: {title}"),
            ),
        )
        for name, (kind, title, credit) in EXAMPLES.items()
    ]
    return card("Or try an example", *rows)


def layout() -> list[html.Div]:
    source = card(
        "Bring your own data",
        box(
            "toolbar",
            control("kind"),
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
            "CSV, TSV, text, xlsx, npy, npz, mat, WAV or FLAC, "
            f"up to {_MEGABYTES} MB and {Options.MAX_SAMPLES:,} samples. The server keeps nothing. "
            "Your data gives the signal’s shape; the slider gives the SNR."
        ),
        box("banner error", role="alert", data_banner="upload"),
        slot("upload-question", live=True),
    )
    return [
        box("pair wide-first", source, _examples()),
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
    gaps = np.isnan(blocks)
    ends = np.stack(
        [np.where(gaps, np.inf, blocks).argmin(axis=1), np.where(gaps, -np.inf, blocks).argmax(axis=1)],
        axis=1,
    )
    picks = np.unique(ends + size * np.arange(len(blocks))[:, None])
    return x[picks], y[picks]


def _sample_traces(
    name: str, x: Reals, y: Samples, width: float, parts: tuple[str, str] = ("I", "Q")
) -> list[Trace]:
    if np.isrealobj(y):
        return [line("ink", name, *_envelope(x, y.astype(float)), width, showlegend=False)]
    return [
        line(role, part, *_envelope(x, values), width, dash="solid", showlegend=True)
        for role, part, values in zip(("yours", "ink"), parts, (y.real, y.imag), strict=True)
    ]


def data_figure(reading: Reading, kind: str) -> Figure:
    title, x_title, y_title = DATA_AXES[kind]
    traces = _sample_traces("Data", reading.x, reading.y, 1, ("I", "Q") if kind == "series" else _PARTS)
    hint = (
        "Breaks in the line are missing values."
        if reading.y.size <= _MOST_POINTS
        else "Thinned to the highs and lows of short stretches."
    )
    return figure(title, hint, traces, axis(x_title), axis(y_title))


def path_figure(path: Samples) -> Figure:
    return figure(
        "A sample path",
        "One random draw of the signal alone.",
        _sample_traces("Signal", np.arange(1.0, len(path) + 1), path, 1.25),
        axis("Sample number"),
        axis("Value (unit variance)"),
    )


def _decibels(power: Reals) -> Reals:
    return 10 * np.log10(np.where(power > 1e-30, power, np.nan))


def spectrum_figure(signal: Signal, measured: tuple[Reals, Reals] | None = None) -> Figure:
    omega = signal.frequencies()
    model = _decibels(signal.spectrum(omega))
    traces = [line("yours", "Model", omega / (2 * np.pi), model, dash="solid", showlegend=bool(measured))]
    if measured:
        traces.insert(
            0, line("muted", "Measured", *_envelope(measured[0] / (2 * np.pi), _decibels(measured[1])), 1)
        )
    top, bottom = np.nanmax(model), np.nanmin(model)
    y = axis("Spectrum f (dB)", range=[max(bottom, top - 80) - 6, top + 4])
    reading = "0 dB is a white signal’s level. Where there is no line, there is no power."
    return figure(
        "Spectrum",
        reading,
        traces,
        axis("Frequency (cycles/sample)", range=[-0.5 if signal.iq else 0, 0.5]),
        y,
    )


def lags_shown(measured: Samples | None = None) -> int:
    return 101 if measured is None else min(measured.size, 300)


def autocorrelation_figure(signal: Signal, measured: Samples | None = None) -> Figure:
    lags = np.arange(lags_shown(measured))
    model, traces = signal.autocorrelation(lags), []
    if measured is not None:
        measured = measured[: lags.size]
        traces = [
            dots(
                "muted",
                "Measured",
                lags,
                measured.real,
                6 if signal.iq else 7,
                showlegend=True,
                hoverinfo="all",
            )
        ]
        if signal.iq:
            traces.append(
                dots("muted", "Measured, imaginary", lags, measured.imag, 4, "circle-open", hoverinfo="all")
            )
    if signal.iq:
        traces += [
            line("yours", _PARTS[0], lags, model.real, dash="solid", showlegend=True),
            line("ink", _PARTS[1], lags, model.imag, 1.5, dash="dash", showlegend=True),
        ]
    else:
        traces.append(line("yours", "Model", lags, model, dash="solid", showlegend=measured is not None))
    reading = "How alike two samples are, by their distance."
    return figure(
        "Autocorrelation", reading, traces, axis("Lag (samples)"), axis("Correlation", zeroline=True)
    )


def _option_button(label: str, option: str, value: str | float | None) -> html.Button:
    return button(label, do="answer", data_option=option, data_value=json.dumps(value))


def question(error: ReadError) -> html.Div:
    """The ways to settle an ambiguous file."""
    buttons = [
        _option_button(
            fmt.capital(meaning) if error.option not in ("column", "sheet", "unit") else meaning,
            error.option or "",
            value,
        )
        for value, meaning in error.choices
    ]
    buttons += [
        _option_button(fmt.capital(meaning), option, value) for option, value, meaning in error.others
    ]
    return box("question", html.P(error.reason), box("row", *buttons))


def _suspect_values(reading: Reading) -> list[html.Div]:
    """The suspect values, with one click to keep or drop them."""
    if not reading.suspects:
        return []
    dropped = {each.dropped for each in reading.suspects}
    these = "it" if sum(len(each.lines) for each in reading.suspects) == 1 else "them"
    if len(dropped) > 1:
        these += " all"
    buttons = [
        _option_button(label, "suspects", value)
        for label, value, undoes in ((f"Keep {these}", "keep", True), (f"Drop {these}", "drop", False))
        if undoes in dropped
    ]
    return [
        box("question doubts", *(html.P(each.message) for each in reading.suspects), box("row", *buttons))
    ]


def report(reading: Reading, options: Options, name: str) -> list[html.Dl | html.Div | html.P]:
    facts = {
        "Source": f"{name}, {reading.column}",
        "Values": f"{np.count_nonzero(~np.isnan(reading.y)):,}" + (", I/Q" if reading.signal.iq else ""),
        "Model": fmt.capital(reading.model),
        "Lag-1 correlation": _lag_one(reading.signal),
    }
    changeable = {
        "column": "column",
        "sheet": "sheet",
        "decimal": "decimal mark",
        "blank_rows": "meaning of empty rows",
    }
    changes = [
        _option_button(f"Change the {words}", option, None)
        for option, words in changeable.items()
        if getattr(options, option) is not None
    ]
    if reading.two_sided:
        label = "Average the sides, as real" if reading.signal.iq else "Take it as I/Q"
        changes.append(_option_button(label, "iq", not reading.signal.iq))
    elif options.iq:
        changes.append(_option_button("Choose one column instead", "iq", None))
    told = {each.message for each in reading.suspects}
    if reading.time_skips:
        label = "Keep the skips as gaps" if options.consecutive else "Take the rows as consecutive"
        changes.append(_option_button(label, "consecutive", not options.consecutive))
    return [
        html.Dl([part for term, value in facts.items() for part in (html.Dt(term), html.Dd(value))]),
        *_suspect_values(reading),
        *(note(text, "warning") for text in reading.warnings if text not in told),
        note(" ".join(text for text in reading.notes if text not in told)),
        box(
            "row",
            button("Compare detectors on it", "primary", to={"view": "compare"}),
            button("Use as the noise", do="useAsNoise"),
            *changes,
        ),
    ]
