"""The Your signal view: what an upload shows, and the Python that gives the same."""

import io
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.harness.lanes import text
from detection_core import ARMA, IQ, Correlated, GaussMarkov, Tabulated, fit_noise
from detection_core.reading import Options
from layouts.controls import model_text

ROOT = Path(__file__).parents[2]
FAULTS = ROOT / "tests" / "data" / "faults"


def upload(app, data, state=None, **token):
    asked = json.dumps({"state": state or {}, "token": {"name": "data.csv"} | token})
    return app.server.test_client().post("/upload", data=data, query_string={"request": asked}).json


def ran(script, folder):
    (folder / "copied.py").write_text(script, encoding="utf-8")
    return runpy.run_path(str(folder / "copied.py"))


def assert_shows(figure, curves):
    """Every trace of the figure is one of these (x, y), and there are no others."""
    assert len(figure["data"]) == len(curves)
    for trace, (x, y) in zip(figure["data"], curves, strict=True):
        assert_allclose(np.array(trace["x"], dtype=float), x, rtol=1e-12)
        assert_allclose(np.array(trace["y"], dtype=float), y, rtol=1e-12, atol=1e-14)


def parts(x, y):
    return [(x, y.real), (x, y.imag)] if np.iscomplexobj(y) else [(x, y)]


def in_decibels(omega, power):
    return omega / (2 * np.pi), 10 * np.log10(np.where(power > 1e-30, power, np.nan))


def assert_gives_every_plot(shown, folder):
    found, figures = ran(shown["python"], folder), {each["title"]: each for each in shown["figures"].values()}
    signal, reading = found["signal"], found.get("reading")
    measured = [in_decibels(*reading.spectrum)] if reading and reading.spectrum else []
    assert_shows(
        figures.pop("Spectrum"), [*measured, in_decibels(found["omega"], signal.spectrum(found["omega"]))]
    )
    lags = np.arange(len(figures["Autocorrelation"]["data"][-1]["x"]))
    measured = parts(lags, reading.autocorrelation) if reading and reading.autocorrelation is not None else []
    assert_shows(figures.pop("Autocorrelation"), measured + parts(lags, signal.autocorrelation(lags)))
    (samples,) = figures.values()
    assert_shows(samples, parts(reading.x, reading.y) if reading else parts(np.arange(1, 401), found["draw"]))


@pytest.mark.parametrize(
    "state",
    [
        {},
        {"signal": "resonance", "samples": "iq", "centre": 0.2},
        {
            "signal": "file",
            "model": model_text.encode(Tabulated(np.linspace(0, np.pi, 99), np.arange(1, 100) ** 0.5)),
        },
        {"signal": "file", "model": model_text.encode(ARMA(a=[1, 0.5j]))},
    ],
    ids=str,
)
def test_copied_python_gives_every_plot_of_the_present_signal(lanes, state, tmp_path):
    shown = lanes.finish("signal", **state)
    assert_gives_every_plot(shown, tmp_path)


TURNING = IQ(GaussMarkov(0.8), 0.1).draw(300)
UPLOADS = {
    "sunspots": ((ROOT / "assets/examples/sunspots.csv").read_bytes(), {"order": 4, "detrend": True}, {}),
    "lags": ((ROOT / "assets/examples/autocorrelation.csv").read_bytes(), {"kind": "autocorrelation"}, {}),
    "trace": ((FAULTS / "analyser_trace.dat").read_bytes(), {"kind": "spectrum", "sample_rate": 1000}, {}),
    "codes": ((FAULTS / "missing_code.csv").read_bytes(), {}, {"suspects": "drop"}),
    "I/Q": ("".join(f"{z.real} {z.imag}\n" for z in TURNING).encode(), {}, {"iq": True}),
    "codes kept": ((FAULTS / "missing_code.csv").read_bytes(), {}, {"suspects": "keep"}),
}


@pytest.mark.parametrize("case", UPLOADS)
def test_copied_python_gives_every_plot_of_an_upload(app, case, tmp_path, monkeypatch):
    data, state, answers = UPLOADS[case]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's {mine}.csv").write_bytes(data)
    shown = upload(app, data, state, name="it's {mine}.csv", **answers)
    assert_gives_every_plot(shown, tmp_path)


def test_a_noise_file_carries_the_error_of_its_fit_and_its_warnings(app):
    quiet = GaussMarkov(0.6).draw(4000, seed=1)
    np.save(file := io.BytesIO(), quiet)
    patch = upload(app, file.getvalue(), noise=True)["patch"]
    assert patch == {
        "noise": "file",
        "noise_model": model_text.encode(fit_noise(quiet).shape) + model_text.residual_text(fit_noise(quiet)),
        "noise_samples": 4000,
    }
    np.save(file := io.BytesIO(), quiet * np.repeat([1, 3], 2000))
    answer = upload(app, file.getvalue(), noise=True)
    assert answer["patch"]["uncertainty"] > 1 and "level of the noise strays" in answer["notes"][-1]


def test_a_spectrum_as_the_noise_is_taken_as_known(app):
    table = (ROOT / "assets/examples/spectrum.csv").read_bytes()
    assert upload(app, table, {"kind": "spectrum"}, noise=True)["patch"]["noise_samples"] == 0


def test_the_rows_show_the_settings_that_were_skipped(app):
    rows = text(upload(app, (FAULTS / "scope_preamble.csv").read_bytes())["parts"]["upload-rows"])
    assert "1 Record Length 600 Skipped: a title or a setting" in rows
    assert "time Column 1 data Column 2" in rows and rows.endswith("604 5.990000e-04 -1.0665")


@pytest.mark.parametrize(("excess", "status"), [(0, 200), (1, 413), (5000, 413)])
def test_an_upload_in_chunks_is_read_whole_or_refused(app, excess, status, monkeypatch):
    data = (FAULTS / "count_first.txt").read_bytes() * 3
    monkeypatch.setattr(Options, "MAX_BYTES", len(data) - excess)
    response = app.server.test_client().post(
        "/upload",
        query_string={"request": json.dumps({"state": {}, "token": {"name": "x"}})},
        input_stream=io.BytesIO(data),
        headers={"Transfer-Encoding": "chunked"},
        environ_overrides={"wsgi.input_terminated": True},
    )
    assert response.status_code == status and ("patch" in response.json) == (status == 200)


@pytest.mark.parametrize(
    ("signal", "kind"),
    [
        (ARMA(a=[1, -0.3]), "ar"),
        (ARMA(a=[1, -0.3 + 0.1j]), "iqar"),
        (ARMA(a=[1 + 0j]), "iqar"),
        (Correlated([1, 0.2j]), "iqlags"),
        (Tabulated([0, np.pi], [1, 2]), "table"),
        (Tabulated([-np.pi, 1, np.pi], [1, 3, 1]), "iqtable"),
    ],
)
def test_a_model_travels_whole_and_says_whether_it_is_iq(signal, kind):
    sent = model_text.encode(signal)
    assert sent.startswith(f"{kind}.") and model_text.decode(sent) == signal
    with pytest.raises(ValueError, match="cut short"):
        model_text.decode(sent[:-11])
